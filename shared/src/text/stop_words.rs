//! The function words of each language: they tell languages apart, and say nothing about a text's subject.

pub const BY_LANGUAGE: &[(&str, &str)] = &[
    (
        "en",
        "a about after all also am an and any are as at be because been before being between both but by can could did \
         do does doing during each for from had has have having he her here hers him his how i if in into is it its \
         itself just many me might much must my no nor not of on or our ours s shall she should so some such t than \
         that the their theirs them then there these they this those through to too us very was we were what when \
         where whether which while who whom whose why will with would you your yours",
    ),
    (
        "de",
        "aber alle als am an auch auf aus bei beim bin bis da dann das dass dem den denn der deren des dessen die dies \
         diese diesem diesen dieser dieses doch du durch ein eine einem einen einer eines er es für gab gibt haben hat \
         hatte hatten ich ihm ihn ihnen ihr ihre ihrem ihren ihrer im in ins ist kann können man mein meine mich mir \
         mit muss nach nicht noch nur ob oder sehr sein seine seinem seinen seiner sich sie sind so soll um und uns \
         unser unsere unter viel viele vom von vor wann war waren warum was welche welchem welchen welcher welches wem \
         wen wenn wer werden wie wir wird wo wurde wurden zu zum zur über",
    ),
    (
        "fr",
        "a ai au aux avec avez avons c ce ces cet cette chez combien comme comment d dans de des doit dont du elle \
         elles en est et il ils j je l la le les leur leurs lui m ma mais me mes mon n ne nos notre nous on ont ou où \
         par pas peut pour pourquoi qu quand que quel quelle quelles quels qui quoi s sa sans se sera ses si son sont \
         sous sur un une vos votre vous y à était étaient été être",
    ),
    (
        "es",
        "a al como con cual cuando cuál cuáles cuándo cuánta cuántas cuánto cuántos cómo de del donde dónde el ella \
         ellos en entre era es esa ese esta estas este esto estos está están fue fueron ha han hay la las le les lo \
         los me mi muy más no nos nuestra nuestro o para pero por porque que quien quién qué se ser si sin sobre son \
         su sus tiene un una unas unos usted y ya él",
    ),
    (
        "nl",
        "aan al als bij dan dat de deze die dit door dus een en er had hebben heeft het hij hoe hoeveel hun ik in is \
         je kan maar met mijn moet naar niet nog of om onder ons onze ook op over te tot u uit uw van voor waar waarom \
         wanneer waren was wat we welk welke werd werden wie wij worden wordt zal ze zich zij zijn",
    ),
    (
        "it",
        "a ad agli ai al alla alle anche che chi ci come con cosa da dal dalla degli dei del dell della delle di dove \
         e ed era gli ha hanno i il in l la le lo loro ma nei nel nell nella nelle non o per perché più qual quale \
         quali quando quanti quanto quella quello questa questo se si sono stata stato su sua sul sulla suo tra un una \
         uno è",
    ),
    (
        "pt",
        "a ao aos as com como da das de do dos e ela ele eles em entre era essa esse esta este está foi foram mais mas \
         na nas no nos não o onde os ou para pela pelo por porque quais qual quando quanto quantos que quem se sem ser \
         seu seus sua suas são tem um uma você à é",
    ),
    (
        "sv",
        "att av de dem den denna det detta du där efter eller en ett från för hade han har hon hur i inte jag kan med \
         men många när och om på sig sin ska som till under vad var varför vem vi vid vilka vilken vilket är över",
    ),
    (
        "da",
        "af at blev de dem den denne der det dette du efter eller en er et for fra han har havde hun hvad hvem hvilke \
         hvilken hvor hvordan hvornår i ikke jeg kan med men og om på sig sin skal som til var ved vi",
    ),
    (
        "no",
        "at av ble de dem den denne der det dette du eller en er et etter for fra hadde han har hun hva hvem hvilke \
         hvilken hvor hvordan i ikke jeg kan med men når og om på seg sin skal som til var ved vi å",
    ),
    (
        "fi",
        "ei että hän ja joka jos kanssa kuin kuinka kuka kun miksi mikä milloin missä mitä mutta myös oli olla on ovat se sekä tai tämä",
    ),
    (
        "pl",
        "a ale być był była było co czy dla do gdzie i ile jak jaki jest kiedy kto która które który lub na nie o od oraz po przez się są to w z za ze że",
    ),
    (
        "ro",
        "a al ale au care ce cine cu cum când câte câți de din este fost la nu o pe pentru prin sau se sunt să un unde unei unui în și",
    ),
    (
        "tr",
        "ama bir bu da daha de gibi hangi ile için kadar kaç kim mi mı ne neden nedir nerede olan olarak ve veya çok şu",
    ),
    (
        "el",
        "από για δεν είναι η ήταν και με μια να ο οι ποια ποιο ποιος που πού πόσα πότε πώς σε στη στην στο τα την της τι το τον του των ένα",
    ),
    (
        "ru",
        "а был была были было в во где для до его ее за и из или их к как какая какие каким какое какой когда кто на не но о об он она они от по почему при с сколько со у чем что это",
    ),
    ("ar", "أن أو أي أين إلى التي الذي على عن في كان كانت كم كيف لا لماذا ما ماذا متى مع من هذا هذه هل هو هي و"),
];
