"""Headings that name a column's role. The patterns match a heading's letters and digits, as `squeeze` gives them."""

import re

_NUMBERED = "(id|number|no|nr|num|code)?"
NAME = r"(your|full|voter|participant|respondent|user)?name|(ihr|dein)name|(votre)?nom|nombre|nome|naam|namn"
PEOPLE = (
    "(voter|respondent|participant|person|user|judge|juror|rater|reviewer|member|worker|subject|annotator|student|"
    "delegate|panell?ist|expert|resident|wahler(in)?|teilnehmer(in)?|mitglied|votant|electeur|repondant|votante|"
    "participante|encuestado|elettore|eleitor|kiezer|deelnemer)"
)
PERSON = rf"{PEOPLE}{_NUMBERED}|who|pid|sessionid"
MAIL = r"(your)?email(address|adresse)?|adresseemail|correo(electronico)?"
ROW_ID = rf"id|(ballot|response|submission|antwort|cvr|castvoterecord|record){_NUMBERED}"
VOTER = rf"{NAME}|{PERSON}|{ROW_ID}"
WEIGHT = r"(survey|sample|sampling|voter|final)?weights?|gewichtung|ponderation|ponderacion"
COUNT = r"count|votes|ballots|voters|frequency|(numberof|num|n)(voters|ballots|votes)|anzahl|stimmen|voix|votos"
THINGS = (
    "(statement|option|alternative|candidate|item|proposal|choice|idea|project|plan|nominee|kandidat|vorschlag|aussage|"
    "projekt|candidat|proposition|projet|candidato|propuesta|opcion|proyecto|proposta|opzione|opcao|kandidaat|voorstel)"
)
STATEMENT = rf"{THINGS}(id|text|name)?"
# A column that lists the statements, and a label such as "Voter 3".
STATEMENTS = rf"{THINGS}(s|e|en|es)?(id|text|name|title)?(\w*{PEOPLE}s?)?"
A_VOTER = rf"({PEOPLE}|ballot|response|v|p|r)\d+|{PEOPLE}[a-z]"
QUIZ_SCORE = "score|points|punkte|punktzahl|puntuacion|pontuacao|punteggio"

# These describe the response or the voter, but could also be short statements.
PLAIN_WORDS = (
    rf"no|nr|date|time|status|progress|age|gender|sex|index|row|notes?|comments?|feedback|{WEIGHT}|years?|grade|class|"
    "group|region|language|seed|page|children|income|tenure|semester|start|end|tags|token|alter|geschlecht|jahr|edad|"
    "sexo|sexe|eta|idade|leeftijd|datum|fecha"
)
ABOUT_THE_RESPONSE = (
    rf"{VOTER}|{MAIL}|{COUNT}|unnamed\d*|timestamp|datetime|remarks|total|average|mean|sum|"
    r"(start|end|completion|lastmodified|recorded|submit|stage)(time|date)(utc)?|(submitted|created)(at|on)?|"
    r"(first|last|sur)name|responsetype|ipaddress|duration(inseconds)?|finished|recipient\w+|external\w*reference|"
    r"location(latitude|longitude)|distributionchannel|userlanguage|responseset|totalpoints|totalscore|quizfeedback|"
    r"zip(code)?|post(al)?code|phone(number)?|customdata\d+|lastpage|startlanguage|timetaken|timespent|uuid|"
    rf"(precinct|ward|district|batch|tabulator|collector|network|poll|survey|row|ballotstyle|ballottype){_NUMBERED}|"
    r"precinctportion|countinggroup|year(of|in|at)\w+|years(of|in|at|lived)\w+|birthyear|(household|family)size|"
    r"(your)?age(inyears|group|range)|yourage|howold\w+|"
    r"zeitstempel|letzteseite|zufallsgeneratorstartwert|zufallsstartwert|plz|postleitzahl|wahlbezirk|wahlkreis|"
    r"horodateur|dernierepage|tetedeserie|codepostal|marcatemporal|ultimapagina|semilla|codigopostal|tijdstempel"
)
# Matched against the heading as written, since "First aid" is no id.
ENDS_AS_ID = re.compile(r"(?i:(\w+[ _-])?id|id[ _-]\w+( \w+){0,2}|_\w+)|\w*[a-z]I[Dd]")
# Matched as `plain` gives the heading.
ASKS_FOR_A_COUNT = re.compile(r"how (many|long|old)\b|number of\b|wie (viele|alt|lange)\b|combien\b|¿?cuant[oa]s\b")
ASKS_WHY = re.compile(
    r"\b(why|reasons?|explain|comments?|notes?|remarks?|describe|tell us|warum|grund|begrundung|kommentare?|"
    r"pourquoi|raisons?|commentaires?|por ?que|razon|motivo|comentarios?|perche|waarom|reden|toelichting)\b"
)
SAYS_OTHER = re.compile(
    r"(others?|sonstiges?|andere[s]?|autres?|otr[oa]s?|altro|outr[oa]s?|anders)( ?[(:,-].*)?$|.* - text$"
)
OPEN_ENDED = re.compile(rf"\?$|feedback|anything else|\bother\b|suggestion|bemerkung|anmerkung|{ASKS_WHY.pattern}")
