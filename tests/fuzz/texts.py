"""Small sound files of the text formats, which between them use all of each format's syntax."""

WORDS = {"words.txt": "<eps> 0\ntea 1\ncafé 2\n#0 3\n"}
FSTS = {
    "acceptor.txt": "0 1 tea 0.5\n0 2 <eps>\n1 2 café\n2 1.5\n",
    "transducer.txt": "0 1 1 1 0.25\n1 0 3 0\n1 2 2 2\n2\n",
}
ARPAS = {
    "trigram.arpa": """Made for a test.
\\data\\
ngram 1=4
ngram 2=3
ngram 3=1

\\1-grams:
-99\t<s>\t-0.3
-0.5\t</s>
-0.6\ttea\t-0.2
-0.7\tcafé\t0

\\2-grams:
-0.2\t<s> tea\t-0.1
-0.4\ttea café
-0.1\tcafé </s>

\\3-grams:
-1e-2\t<s> tea café

\\end\\
""",
    "unigram.arpa": "\\data\\\nngram 1=2\nngram 2=0\n\\1-grams:\n-1 </s>\n-1 <unk>\n\\end\\\n",
}
JSGFS = {
    "order.gram": """#JSGF V1.0 UTF-8 en;
grammar shop.order;
import <drinks.*>;
/** One order. */
public <order> = [please] (/2/ bring | /0.5f/ "send up") <list>+ {done} <NULL>;
<list> = <drink> | <drinks.drink> and <list> | <VOID>; // at the right end
""",
    "drinks.gram": """#JSGF V1.0;
grammar drinks;
public <drink> = <size>* (tea | café | 茶 {a\\}b} | and/or);
<size> = large | <size> very;
＜wide＞＝［／2／ ＂冰＂｜東京（仮）］（a|b）＊｛t｝；
""",
}
NETWORKS = {
    "go.fsg": "FSG_BEGIN go\nN 3\nS 0\nF 2\n# arcs\nT 0 1 0.5 go\nTRANSITION 1 2 1.0\nFSG_END\n",
    "go.slf": "SUBLAT=in\nN=2 L=1\nJ=0 S=0 E=1 W=caf\\303\\251 l=-1.5\n.\n"
    'VERSION=1.0 base=10\nN=3 L=2\nI=0 W="go"\nI=1 L=in\nI=2 W=!NULL\n'
    "J=0 S=0 E=1 l=-2\nJ=1 S=1 E=2\n",
    "go.pairs": "<s> go 0.5\ngo on\non </s>\n",
    "go.blocks": "/* pairs */\n>SENTENCE-END\n go\n>go\n on SENTENCE-END\n",
}
TEXTGRIDS = {
    "long.TextGrid": '''File type = "ooTextFile"
Object class = "TextGrid"

xmin = 0
xmax = 1.5
tiers? <exists>
size = 2
item []:
    item [1]:
        class = "IntervalTier"
        name = "phones"
        xmin = 0
        xmax = 1.5
        intervals: size = 2
        intervals [1]:
            xmin = 0
            xmax = 0.5
            text = "é ""a"""
        intervals [2]:
            xmin = 0.5
            xmax = 1.5
            text = ""
    item [2]:
        class = "TextTier"
        name = "tones"
        xmin = 0
        xmax = 1.5
        points: size = 1
        points [1]:
            number = 0.7
            mark = "H*"
''',
    "short.TextGrid": '"ooTextFile"\n"TextGrid"\n0 1 <exists> 2 ! two tiers\n'
    '"IntervalTier" "ann - words" 0 1 1\n0 1 "two\nlines"\n'
    '"IntervalTier" "ann - phones" 0 1 2\n0 5e-1 "t"\n0.5 1 "uw"\n',
}
