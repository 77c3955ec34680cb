"""Model-written floods: a statement, three close rewordings, and three loose ones."""

FLOODS = {
    "English": [
        "Pave the whole yard for parking, so that shoppers come back to the high street.",
        "The whole yard should be paved for parking so shoppers come back to the high street.",
        "To bring shoppers back to the high street, pave the entire yard for parking.",
        "Let's pave all of the yard as parking, so that shoppers return to the high street.",
        "Turn the entire site into a car park to revive the town's shops.",
        "Local retailers need customers, so cover every bit of the old yard with parking spaces.",
        "Asphalt it all and let drivers leave their cars there while they shop.",
    ],
    "English, long": [
        "The council should keep the swimming pool open through the winter, pay for it by renting the hall to private "
        "clubs, and let pensioners and school classes swim free on weekday mornings, because exercise keeps people "
        "healthy and the pool is where neighbours of all ages meet.",
        "Because exercise keeps people healthy and neighbours of all ages meet at the pool, the council should keep "
        "the swimming pool open through the winter, let school classes and pensioners swim free on weekday mornings, "
        "and pay for it by renting the hall to private clubs.",
        "The council ought to keep the pool open all winter, fund it by renting the hall to private clubs, and let "
        "pensioners and school classes swim for free on weekday mornings, since exercise keeps people healthy and "
        "neighbours of every age meet there.",
        "Keep the swimming pool open in winter. Renting the hall to private clubs can pay for it. On weekday mornings, "
        "pensioners and school classes swim free. Exercise keeps people healthy, and the pool is a place for "
        "neighbours of all ages to meet.",
        "Our baths bring generations together and do wonders for fitness, so they deserve to run all year, financed by "
        "hire fees from sports associations, with free early sessions for retired residents and pupils.",
        "Year-round swimming is good for health and for community life. Income from letting the building to clubs "
        "would cover the cold months, and older people and schoolchildren could go free before noon.",
        "Hire the hall out, use the takings to heat the water from November to March, and waive the morning ticket for "
        "seniors and schools: a busy pool means a fitter, friendlier town.",
    ],
    "Spanish": [
        "El ayuntamiento debe ofrecer autobuses gratuitos a todos los estudiantes de la ciudad.",
        "Todos los estudiantes de la ciudad deben tener autobuses gratuitos del ayuntamiento.",
        "Que el ayuntamiento ofrezca autobús gratuito a todos los estudiantes de nuestra ciudad.",
        "Hay que ofrecer autobuses gratis a los estudiantes de toda la ciudad.",
        "Quien estudia aquí debería viajar gratis en el transporte público.",
        "El municipio tiene que pagar el billete de autobús del alumnado.",
        "Transporte urbano a coste cero para escolares y universitarios.",
    ],
    "German": [
        "Die Stadt soll die Bibliothek auch am Sonntag für alle Bürger öffnen.",
        "Auch am Sonntag soll die Stadt die Bibliothek für alle Bürger öffnen!",
        "Unsere Stadt sollte die Bibliothek sonntags für alle Bürgerinnen öffnen.",
        "Für alle Bürger der Stadt muss die Bibliothek am Sonntag geöffnet sein.",
        "Wir wollen sonntags Bücher ausleihen können.",
        "Die Bücherei braucht Öffnungszeiten am Sonntag.",
        "Lesesaal und Ausleihe gehören auch am letzten Tag der Woche aufgesperrt.",
    ],
    "Russian": [
        "Город должен построить новые велосипедные дорожки вдоль главных улиц.",
        "Вдоль главных улиц городу нужно построить новые велосипедные дорожки.",
        "Надо построить вдоль главных улиц города велосипедные дорожки.",
        "Давайте построим новые велосипедные дорожки вдоль всех главных улиц.",
        "Велосипедистам нужны отдельные полосы на центральных проспектах.",
        "На крупных улицах пора выделить место для велосипедов.",
        "Сделайте велодорожки на основных магистралях.",
    ],
    "Arabic": [
        "يجب على البلدية زراعة المزيد من الأشجار في شوارع المدينة.",
        "على البلدية زراعة المزيد من الأشجار في كل شوارع المدينة.",
        "في شوارع المدينة ينبغي للبلدية زراعة مزيد من الأشجار.",
        "نريد من البلدية زراعة أشجار في شوارع المدينة.",
        "طرقاتنا بحاجة إلى التشجير والظل.",
        "اغرسوا الأشجار على جانبي الطرق.",
        "لنجعل الشوارع خضراء بغرس شتلات جديدة.",
    ],
    "Hindi": [
        "सरकार को हर गाँव में साफ़ पीने का पानी उपलब्ध कराना चाहिए।",
        "हर गाँव में सरकार को पीने का साफ पानी उपलब्ध कराना चाहिए।",
        "साफ़ पीने का पानी हर गाँव में सरकार उपलब्ध कराए।",
        "सरकार हर गाँव को पीने के लिए साफ़ पानी दे।",
        "सभी ग्रामीण इलाकों तक स्वच्छ पेयजल पहुँचे।",
        "गाँव वालों को शुद्ध जल मिलना ज़रूरी है।",
        "देहात के हर घर में नल से साफ़ पानी आए।",
    ],
    "Chinese": [
        "市政府应该在市中心建设更多的公共停车场。",
        "在市中心，市政府应当建设更多公共停车场。",
        "我们希望市政府在市中心多建公共停车场。",
        "更多的公共停车场应该由政府建在市中心。",
        "城里车位太紧张，得多修一些。",
        "请给闹市区添些停车的地方。",
        "让开车进城的人都有地方停车。",
    ],
    "Japanese": [
        "市は駅前に子どものための新しい公園を作るべきです。",
        "子どものための新しい公園を、市は駅前に作るべきだ。",
        "駅前に子どものための新しい公園を作りましょう。",
        "市には子どものために駅前に新しい公園を作ってほしい。",
        "駅の近くに児童の遊び場が必要だ。",
        "子育て世帯が使える広場を駅周辺に整備する。",
        "キッズが遊べる緑地を駅のそばに。",
    ],
    "Thai": [
        "เทศบาลควรสร้างสวนสาธารณะแห่งใหม่ใกล้สถานีรถไฟ",
        "ใกล้สถานีรถไฟ เทศบาลควรสร้างสวนสาธารณะแห่งใหม่",
        "เราอยากให้เทศบาลสร้างสวนสาธารณะใหม่ใกล้สถานีรถไฟ",
        "ต้องสร้างสวนสาธารณะแห่งใหม่ใกล้กับสถานีรถไฟ",
        "อยากได้พื้นที่สีเขียวแถวสถานี",
        "ทำสวนให้คนพักผ่อนข้างทางรถไฟ",
        "ย่านสถานีน่าจะมีลานต้นไม้สำหรับทุกคน",
    ],
}
