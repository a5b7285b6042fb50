#include "lib/text/languages.h"

/* Stop lists hold function words only. They are folded before use, so each also stops its accented neighbours. */
const struct akin_language akin_languages[AKIN_LANGUAGES] = {
    {"english",
     "a an the this that these those some any each every either neither both all no none other others another such "
     "same several few many much more most less least enough own "
     "i me my myself we us our ours ourselves you your yours yourself yourselves he him his himself she her hers "
     "herself it its itself they them their theirs themselves "
     "anybody anyone anything anywhere everybody everyone everything everywhere nobody nothing nowhere somebody "
     "someone something somewhere elsewhere "
     "who whom whose which what when where why how whether whoever whichever whatever whenever wherever "
     "am is are was were be been being have has had having do does did doing done "
     "can cannot could may might must shall should will would ought "
     "become becomes became becoming seem seems seemed get gets got "
     "about above across after against along alongside amid among amongst around as at before behind below beneath "
     "beside besides between beyond by despite down due during except for from in into of off on onto out over per "
     "since through throughout to toward towards under unlike until up upon versus via vs with within without "
     "and or nor but yet so if unless because although though while whilst whereas than then "
     "also too very quite rather just only even almost already always never ever often sometimes again once still now "
     "not here there else instead indeed perhaps please however moreover furthermore further nevertheless nonetheless "
     "otherwise therefore thus hence meanwhile afterwards namely mostly together somehow somewhat anyhow anyway "
     "hereby herein thereby therein thereof thereafter whereby wherein etc eg ie",
     NULL},
    {"arabic",
     "في من إلى على عن مع أن إن أو ثم بل لا لم لن ما هذا هذه ذلك تلك الذي التي الذين هو هي هم نحن أنا كان كانت يكون قد "
     "كل بعض بين حتى إذا عند بعد قبل غير كما و",
     NULL},
    {"armenian", NULL, NULL},
    {"basque", NULL, NULL},
    {"catalan",
     "el la els les l un una uns unes de d del dels a al als en amb per pel sense sobre entre i o però que qui com "
     "quan si no ni es s se hi ho li em ens és són ser ha han aquest aquesta aquests aquestes això seva més també",
     "ció ància àncies ència ança atòria atòries ístic íssim íssima íssims íssimes"},
    {"danish",
     "en et den det de denne dette disse og eller men at som der hvis når da så i på til af for fra med om ved over "
     "under efter mod er var være været har havde blev bliver kan skal vil jeg du han hun vi dem sig sin sit hans "
     "hendes deres ikke også kun hvad hvor",
     "løst"},
    {"dutch",
     "de het een deze dit die dat en of maar want dus als dan omdat van in op te aan met voor door over bij uit naar "
     "om tot tegen zonder is zijn was waren wordt worden werd heeft hebben had kan kunnen zal zou ik je jij u hij zij "
     "ze we wij hun zich er niet geen ook nog al wel zo wat wie hoe",
     NULL},
    {"finnish",
     "ja tai sekä mutta vaan että jos kun kuin koska vaikka on ovat oli olivat olla ollut ei eivät se sen sitä ne "
     "niiden tämä tämän nämä tuo joka jotka jonka mikä mitä minä sinä hän me te he myös vain niin kanssa mukaan",
     NULL},
    {"french",
     "le la les l un une des du de d au aux ce cet cette ces c et ou mais donc ni que qu qui quoi dont si comme quand "
     "à en dans par pour sur sous avec sans chez entre vers je j tu il elle on nous vous ils elles me m te t se s lui "
     "y leur leurs mon ma mes ta tes son sa ses notre nos votre vos est sont était étaient être ont avait avoir ne n "
     "pas plus très aussi tout tous toute toutes même",
     "ée ées ité ités ière ières ièrement èrent"},
    {"german",
     "der die das des dem den ein eine einer eines einem einen dieser diese dieses diesem diesen und oder aber sondern "
     "denn dass ob wenn weil als wie in im an am auf aus bei beim mit nach von vom zu zum zur für durch gegen ohne um "
     "über unter vor zwischen bis ich du er sie es wir ihr sich ihm ihn uns sein seine seiner ihre ihrer ist sind war "
     "waren wird werden wurde wurden hat haben hatte kann können nicht kein keine auch nur noch so sehr was wer wo",
     NULL},
    {"greek",
     "ο η το οι τα του της των τον την τη τους τις ένας μια ένα και κι αλλά αν ότι που πως ως σε στο στη στην στον στα "
     "στους στις από με για προς κατά να θα δεν μη μην είναι ήταν αυτός αυτή αυτό αυτά",
     NULL},
    {"hindi", "का की के को में से पर ने और या कि तो भी ही है हैं था थी थे हो यह वह ये वे इस उस इन उन जो एक लिए नहीं", NULL},
    {"hungarian",
     "a az egy és vagy de hogy ha mint mert is sem nem van vannak volt lesz ez ezt azt ezek azok aki ami amely amelyek "
     "én te ő mi ti ők meg el csak még már nagyon között után szerint által",
     "ának ének ával ével ból ből ról ről tól től höz ként ért nál nél ök öt ák ék át ó ő ók ők"},
    {"indonesian",
     "yang dan atau tetapi di ke dari pada dalam untuk dengan oleh sebagai ini itu adalah ialah akan telah sudah tidak "
     "juga karena jika bahwa saya kami kita dia mereka para",
     NULL},
    {"irish", NULL, "íocht íochta irí óideach"},
    {"italian",
     "il lo la i gli le l un uno una di d del dello della dei degli delle dell a al allo alla ai agli alle all da dal "
     "dalla dai dall in nel nella nei nelle nell su sul sulla sui sull con per tra fra e ed o ma se che chi cui come "
     "quando non più anche io tu lui lei noi voi loro si ci ne suo sua suoi sue questo questa questi queste quello "
     "quella sono era essere ha hanno",
     "ssero bbero iera iero erà erò irà irò ità"},
    {"lithuanian", NULL,
     "ėje ėmis iems ėms ėse ėjo ėja ėti ėjai ėjas ėjų ėjus ųjų iškai iškas iška iškos iškų iško čių čiai čio čios čius "
     "čia čiu čiais čias čiui čiams"},
    {"nepali", NULL, NULL},
    {"norwegian",
     "en ei et den det de denne dette disse og eller men at som hvis når da så å i på til av for fra med om ved over "
     "under etter mot er var være vært har hadde ble blir kan skal vil jeg du han hun vi dem seg sin sitt hans hennes "
     "deres ikke også bare hva hvor",
     NULL},
    {"portuguese",
     "o a os as um uma uns umas de do da dos das em no na nos nas ao aos por pelo pela pelos pelas para com sem sobre "
     "entre e ou mas nem que se como quando quem não mais muito também já eu tu ele ela eles elas me te lhe seu sua "
     "seus suas este esta estes estas esse essa isto isso são foi foram era ser tem há",
     "ação ações ução uções ável ível ância ência ências arão erão irão ávamos íamos ássemos"},
    {"romanian",
     "un o unei unui al a ai ale cel cea cei cele și sau dar iar că să dacă de la în pe cu din prin pentru fără despre "
     "între care ce cum când nu mai este sunt era fi fost au eu tu el ea noi voi ei ele se lui lor acest această",
     "ităţi ităţii ităţile ităţilor ează ească eşte eşti ând ându aţie aţia aţiune iţiune aţi eţi iţi aseră iseră"},
    {"russian",
     "и а но или что чтобы если как когда в во на с со к ко у о об от до из за по для при без над под между через не "
     "ни же бы ли я ты он она оно мы вы они его её их ему им себя это этот эта эти этого тот то та те который которая "
     "которые которых все был была было были быть есть так также только уже ещё",
     NULL},
    {"serbian", NULL, NULL},
    {"spanish",
     "el la los las lo un una unos unas de del a al en con sin por para sobre entre desde hasta y e o u ni pero que si "
     "como cuando donde quien cual no más muy también ya yo tú ella ellos ellas me te se nos le les mi su sus este "
     "esta estos estas esto ese esa eso es son era fue ser están ha han hay",
     "ación ución encia encias ancia ancias ábamos íamos iéramos áramos ían ía ías iera ieran irá irán erá erán aré "
     "eré iré"},
    {"swedish",
     "en ett den det de denna detta dessa och eller men att som om när då så i på till av för från med vid över under "
     "efter mot är var vara varit har hade blev blir kan ska vill jag du han hon vi ni dem sig sin sitt hans hennes "
     "deras inte också bara vad",
     "löst"},
    {"tamil", NULL, NULL},
    {"turkish",
     "ve veya ya ile ama fakat ki de da mi mu bir bu o ben sen biz siz onlar için gibi kadar göre daha çok en her "
     "ne değil ise olan olarak",
     NULL},
    {"yiddish", NULL, NULL},
};
