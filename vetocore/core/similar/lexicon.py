"""Small model-written word lists. They are fixed, so no flood can change what a word counts for.

A line is a language, or a few. In scripts without spaces, an entry is matched anywhere in the text.
"""

FILLERS = """
a an the and or but of to in on at by for from with as into onto is are was were be been being am it its this that these
those there their they them we our us i my me you your he she his her should must ought shall would will could can may
might need needs do does did have has had so than then also too very just really please let lets think believe want
like some any such which who what when where while how if because about s t ll re ve d m
el la los las un una unos unas y o de del al en con por para que se es son su sus lo debe deben debemos debería hay
le les une des du et ou au aux dans sur pour qui est sont il nous on ce cette faut doit devrait devons l qu
der die das den dem ein eine einen einem einer und oder zu zum zur im mit für von auf ist sind wir soll sollte sollten
muss müssen werden wird dass
os as um uma e do da dos das em ao deve devemos gli di che per della si het een van te moet moeten
и в во на с со к по для из о а что это мы нам надо нужно следует должен должна должны бы чтобы
في من على إلى عن أن إن هذا هذه يجب ينبغي علينا و أو مع التي الذي
का की के को में से पर और है हैं हो लिए चाहिए हमें यह एक कि जाना जाए
的 了 我们 应该 应当 應該 必须 需要 把 将 在 和 是 请 一个
の を に は が と で べき です ます する しましょう ください
ควร ต้อง ที่ และ ของ ให้ เป็น การ เรา ใน จะ ครับ ค่ะ
"""

NEGATIONS = """
not no never none nor neither cannot without nobody nothing dont doesnt didnt shouldnt cant wont isnt arent mustnt
nunca jamás ni sin ningún ninguna pas jamais sans aucun aucune non não nem sem mai senza
nicht kein keine keinen keiner nie niemals ohne niet geen nooit inte ikke ej değil hayır tidak bukan jangan không
не нет ни нельзя никогда без ні δεν μην όχι לא אין
لا لن لم ليس عدم بدون ألا نباید نه नहीं न मत बिना না 안 못
不 没 沒 勿 无 無 ない ません べからず ไม่ ห้าม อย่า 않 없
"""

# Each pair of lists holds opposites. An entry stands for its inflections too.
OPPOSITES = [
    (
        """raise raising increase more higher expand extend boost longer larger bigger above maximum most
        subir aumentar más augmenter erhöhen mehr повысить увеличить больше زيادة رفع बढ़ाना बढ़ाया बढ़ाएं
        提高 增加 上调 上げ 増 เพิ่ม ขึ้น""",
        """cut cuts cutting lower reduce decrease less fewer shrink shorter smaller below minimum least
        bajar reducir menos baisser réduire moins senken weniger снизить уменьшить сократить меньше خفض تقليل
        घटाना घटाया घटाएं कम 降低 减少 削减 下调 下げ 減 ลด""",
    ),
    (
        """allow allowed permit legalise legalize support favour favor keep accept approve agree open remain stay start
        permitir apoyar abrir autoriser ouvrir erlauben öffnen разрешить поддержать открыть السماح فتح
        允许 支持 赞成 开放 許可 賛成 อนุญาต เปิด""",
        """ban bans banned forbid prohibit outlaw oppose against abolish remove reject close leave stop end
        prohibir contra cerrar interdire contre fermer verbieten gegen schließen запретить против закрыть
        منع حظر إغلاق 禁止 反对 关闭 反対 廃止 ปิด""",
    ),
    ("before earlier early antes avant раньше", "after later late después après позже"),
    ("good better best right safe", "bad worse worst wrong dangerous"),
]

NEGATING_PREFIXES = ("un", "in", "il", "im", "ir", "dis", "non", "anti", "de", "des", "не", "без", "अ")

# The position in a line is the number, from 2. "One" is too often an article.
NUMBERS = """
two three four five six seven eight nine ten eleven twelve
二 三 四 五 六 七 八 九 十
"""
