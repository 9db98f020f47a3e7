<?xml version="1.0" standalone="yes"?>
<site>
<regions>
<africa>
</africa>
<asia>
<item id="item0">
<location>United States</location>
<quantity>2</quantity>
<name>braiders entered clasp salts </name>
<payment>Money order, Personal Check</payment>
<description>
<text>
leaned jumpers rounders coil sounding stains pilots trackers export starts mills <keyword> pack trail trusters combing bankers anchored sifted </keyword> coverer handed drowners leaning bloomers appearers blooms seat track cranker greet hunting camps talk steamers burned aims screening nest climb shield visiter rocks tracked farms cranks storming cheers deliverer curl locks clocking oil trails stains floats turn trailer steer chart sailer 
</text>
</description>
<shipping>Sent abroad on request, Ask the seller about charges</shipping>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<mailbox>
<mail>
<from>Kofi Lanstad mailto:Lanstad@holly.test</from>
<to>Uma Alley mailto:Alley@rowan.test</to>
<date>03/15/2000</date>
<text>
picker farmers twisters collecting bucked coiled grooms bordering flowers <emph> wheel shield </emph> land combs pulled opens crester orderer scouter harvested bloomed nail tint drown testing drill lean light <keyword> rocked salter combers kick hauled attend talker wanderers </keyword> ask braid darter camped light filler mend planters renters wonderer play harvest shield drained roots smelted pump enterers storm picker cloaking prints tend beam loading carted screens campers chained warm seasons landed blender claspers mooring rivet bow sealing steerer crowned mounted dust coated carts clocking chalker <emph> filtered quilt crediter stamps crank farmers screen rest adapters rock sounds stacked </emph> clocked decked tools sprouted streaming jumper offerers trained print farm hammer mends chain playing edit gild plank sailer floods flowered granting answer tends floods minted shear coil rolling groomer storming hooks working inspect coat signed laugh cloakers hunters pumping imports <bold> staining </bold> accenters filters seat charmed fasten greets boarded importer mounting hooked crafted ordered bloom climbs knock launders help mill edit 
</text>
</mail>
<mail>
<from>Yara Gareton mailto:Gareton@elm.test</from>
<to>Wei Wesiham mailto:Wesiham@holly.test</to>
<date>08/04/1998</date>
<text>
hunted kicked mirroring arm banker craft brewers patterners dreamed sheared wonder picking stain deliver designing armed following point tracking cart chalked guarded heaters sorting renderer charm stacks visited patterns banked coats adorning crafts drain bucking lean floater cheerer sheared frosted dreamers fold seasoners frosting stormed dusters milling needer clasped flowerers former followed learning craft film plays heated dusted gild inspect editers crowns mails tracked patterns learn collect melting drowners importing seats renders list deliver greet pointers numbers pumper accented flood wanders clasp frosted brew toast leaners marker filters plant pointing cheer lifted crowned tends inks sheared marker climbs mend charm looks cooler stocked talk blend 
</text>
</mail>
<mail>
<from>Rafael Quinoley mailto:Quinoley@aspen.test</from>
<to>Tariq Margan mailto:Margan@aspen.test</to>
<date>02/10/2001</date>
<text>
drift flank accent tender trailer mend grooms riveted rounding clears linking climbs clear recorded mend owned oil clocker blooming turns blend salters painted roller drown sprouts rooted films toast bloomed picks plays brews gild hoisting repaired cools counts <emph> fold loaded groom carting </emph> needer stains flowers trailers painted combs rivet blocker mails follower cleaning returning drill call hauled cloaked flowers turns hauls 
</text>
</mail>
</mailbox>
</item>
<item id="item1">
<location>United States</location>
<quantity>1</quantity>
<name>hand chalks braid </name>
<payment>Money order, Cash</payment>
<description>
<text>
rested chart clocking velvet warmed mirror inspected banks welds floats herded visited crest dart banked belt accenter drains sift forming sealers handed designers guard drafted launderers clocks anchor dreamers camps designed farm patterns picked root open dust drains deliver own tool drillers help stamp curls pouring entered boiler printers returned frost drill follows wheeler crediting calling adorn landed earners 
</text>
</description>
<shipping>Sent by post within the country, Sent abroad on request</shipping>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<mailbox>
<mail>
<from>Hana Jananby mailto:Jananby@oak.test</from>
<to>Malik Alaham mailto:Alaham@rowan.test</to>
<date>01/01/1998</date>
<text>
handing granted worked darter guarded shielder chained credited exporting decks printed sign print fastening ink solderer coaters bank lister wait lifts looks nested follow answer tracked seat flanker combs gleaned crested lifting screen packs 
</text>
</mail>
</mailbox>
</item>
</asia>
<australia>
<item id="item2">
<location>United States</location>
<quantity>1</quantity>
<name>nests </name>
<payment>Money order, Personal Check, Cash</payment>
<description>
<text>
earns stains players needing counts climbers brand broiled gather kicks seal returning shift land jump wondered patterns yield beamed hoists pumping welders pour velvet signed combs flood planking drifts toasts camp clock jumper wheels inspected clock crests point opener chain dreams scouted harvest mail <bold> blended roller </bold> follow links clock rests handing driller darter round groom wondered renting herded barks shield deck blended filterers draft 
</text>
</description>
<shipping>Sent by post within the country, Sent abroad on request, The buyer pays a flat rate for delivery</shipping>
<incategory category="category0"/>
<mailbox>
</mailbox>
</item>
</australia>
<europe>
<item id="item3">
<location>United States</location>
<quantity>1</quantity>
<name>scouts claim nailed </name>
<payment>Cash</payment>
<description>
<text>
broil driller comb lifter trusted brands open borderers nester nest curls bucked renders coats rock roaming toast broils mill twists scouting hammers ask land adorning gleaners salting drafts seeds burn heat owns landers visiting scout gathered delivering list block helper welder drifted threader hooks walked storm floated sorter play prints flanks blocker roasted launderers repairer claim learner brew points tint flank start hoisted cooler linked flood gilding wondering seasoners <emph> stain turn kicker walkers screened borderer gilded walkers cloaked heating charts yielding drilling aimed rocks <keyword> turns lasted own recorded </keyword> </emph> harvester sort nester harvest exporter camps nail patterns braids inspecting roasters crest pilots sorted pump calls <bold> enter banker helper loads nailer start greeting </bold> leaning bolt wonder flooded leaner melter yielding armed rooted film screeners hammer offer editing rivets steamed curlers tested farm gilding print decking filled <keyword> burned pump borrowed trusting pourers piloted comb </keyword> shearer delivering borrow threading nests designed editers soldering tenders twisted turn kickers steering broiler designs roasted flooded season cranker tool dust sprout seasoning bark bark crests askers rivet roasts stock records rester float blocker earned repair buck flank decked burner warm tested edits rocking plank crafting tint inspected mooring seeder smelt tracks loader quilter asker minting bloom lighting dart walked knock leans salt hunt adorn filmers clears inked knocks mills followed delivers number needs hauls welded rain lists resting launder hookers pointed mirrorer lift play <keyword> tempers border needed </keyword> landed tooling point climbing coiled tester camping chained cheering scout boil camp offerers shearing warm visited decks clasper tool hammered sounded steered anchored rooter rivets follow turners numbers adapts lifted minted points streams bloom hammered drilled blocks combs moored laugher boards boils clasps stamping joined point wandering flowers cloaks moors heated marks cooling haulers pourer visits kicks following walking drafting <bold> printer quilts walked clasps hand adorned needers trackers own cooked </bold> steered parking listing roams burn rolls mooring tenders tends answerer seals frosts solder smelts climbed stamps welders wheels scouted loads owns farm appeared hammered cooled <keyword> blended welders quilt glean charts ink sails signs </keyword> trailed lasted follow bolted collect attender rocker own seal herded drain cover melt barkers <emph> attender printed sprouts blocks yielding charts appear film greeted prints bucking </emph> counted tooled resting sorts coil boils stock storm aiming paints follower amber <bold> plank join </bold> scouts streams credits follows loaded minted blooms roast mirrored own 
</text>
</description>
<shipping>Sent by post within the country, Sent abroad on request, Ask the seller about charges</shipping>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<mailbox>
</mailbox>
</item>
<item id="item4">
<location>United States</location>
<quantity>1</quantity>
<name>loader beamer knocked hooks </name>
<payment>Creditcard, Cash</payment>
<description>
<text>
calling <keyword> steams burners looks lister repairs charts </keyword> banked steers branders kick rest stamp arm shift asks seeded needing lighted inks parked crested flowered floats trust stack lift chalks yielded asker granter bows blocker workers flowered quilted borrowed learning sailers border seed marks combed blended yielded mail opener coil stains drowned adorn lifts broiled <emph> farm clocked charted joined </emph> print melts deliverers deliverer answering clear wonderer light arms nester belted filmer sprouts gild charm gather 
</text>
</description>
<shipping>Sent by post within the country, Sent abroad on request</shipping>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<mailbox>
</mailbox>
</item>
<item id="item5">
<location>United States</location>
<quantity>2</quantity>
<name>arming openers filming </name>
<payment>Money order, Personal Check</payment>
<description>
<text>
walked clears warmers 
</text>
</description>
<shipping>Sent by post within the country, The buyer pays a flat rate for delivery, Ask the seller about charges</shipping>
<incategory category="category0"/>
<incategory category="category0"/>
<mailbox>
<mail>
<from>Elif Jananski mailto:Jananski@birch.test</from>
<to>Milan Oloric mailto:Oloric@fern.test</to>
<date>07/21/2000</date>
<text>
orders screened mirrorers hauler loading lighting cooled solderer deliver flooders rivet planker ask editer picker hauled flank filling grant handed bloom seed chain hammered sailers sorting trust stormers flowered imports delivers cleared films rested lifted herd sailers quilt yielded dream adorn bowed border buck locks <bold> gather owning oils follows order </bold> pack shields list cook cleans melt cloak lifter picked rocker soldered imports milled screening hook pick <bold> heats asked numbered locking following marked braid campers sand bolted flower coiled hauled sealing dust rivets poured sealed nail aims anchors lighters call asking moors smelt rolls chalks wheel </bold> look smelting dreams locks fillers listers round bolters sort borders mint render toasting seating answerer order plankers visit mounted turn adorn trusted frost seated pourer seated coils granted formed curl blend kicker handers former roasts brand mounters coil gild grooms broiled salts accenter adorn rooting mailer warmer gather scout 
</text>
</mail>
<mail>
<from>Zofia Olelwick mailto:Olelwick@birch.test</from>
<to>Greta Dunara mailto:Dunara@hazel.test</to>
<date>02/08/2001</date>
<text>
trail repaired gilds seasons patterns minted dream <emph> steers sifter repair streamers toasted owns gleaned </emph> appearer buckers claimer steer piloter rooter nest sands grooming track hooks braiding braids screen salted coated importer broil sails flankers jumped hunts lift numbered roaming roots nested banker flowers 
</text>
</mail>
<mail>
<from>Lucia Yarinsen mailto:Yarinsen@holly.test</from>
<to>Kofi Yaremont mailto:Yaremont@acorn.test</to>
<date>09/22/2001</date>
<text>
crest thread cloak herding steamed nester lean clockers piloters sound stackers form coiled salt learns twist grants repair plank own lock pumped dart gleaned roamed help soldered <emph> camp trailed </emph> brander <emph> trusts borrows pullers <keyword> floater dust crown light stocks warmed filters mount cooker coil combers leaners </keyword> </emph> lighted <bold> stamper wander design launders learn </bold> sail films lights helped trail cranked hoist rivet jumping pumps tested hammer barked <keyword> form stamped roam </keyword> hammering chained inked anchoring <keyword> importer warmers </keyword> helps repairs stock looking shields tests steaming locked locking chained combers harvest bucked screening leaners starts herded tends tempered steering dreamed followers adapter owned hands shear bolted helps helpers looks block brands armer delivers oiler borrow bark frosts 
</text>
</mail>
<mail>
<from>Mateo Zandez mailto:Zandez@alder.test</from>
<to>Anika Norasen mailto:Norasen@holly.test</to>
<date>05/20/2000</date>
<text>
heating hammerers formed sign joining accenting roots seeds lighter patterned flanked <bold> attend kicked </bold> borrow smelted planked chain repairing crowned chainers hoisters drown bow broiled pumped hoist walks rounded 
</text>
</mail>
<mail>
<from>Anika Eloberg mailto:Eloberg@oak.test</from>
<to>Rafael Yarorham mailto:Yarorham@larch.test</to>
<date>12/23/2000</date>
<text>
chant wheeled storm roots sails barked laugh hoisters returners crafted covering adapt pack season blocker accented hunted mailers buck picker edit drifted blends adapters herds campers leaner granter loader hammerers calls 
</text>
</mail>
</mailbox>
</item>
<item id="item6">
<location>Sri Lanka</location>
<quantity>1</quantity>
<name>cloaks waiter chalked </name>
<payment>Creditcard, Personal Check, Cash</payment>
<description>
<text>
tends crown drafts minted grooms visit exported walk cheers streamed looked darted blooms film fastener plants sailed adapts floated sound kick blockers anchorers sort drowned grant 
</text>
</description>
<shipping>The buyer pays a flat rate for delivery</shipping>
<incategory category="category0"/>
<incategory category="category0"/>
<mailbox>
<mail>
<from>Ilse Mororley mailto:Mororley@holly.test</from>
<to>Hassan Barara mailto:Barara@larch.test</to>
<date>05/17/1999</date>
<text>
shear toast piloted heated braided appeared darts seasons sorted scouters 
</text>
</mail>
<mail>
<from>Wei Oleberg mailto:Oleberg@maple.test</from>
<to>Nils Holeric mailto:Holeric@willow.test</to>
<date>01/26/2001</date>
<text>
dreams scouter drafter bucker fasten linking branding crank gleaned chalking rested kickers drainers <keyword> cleaned repairing <bold> hook </bold> </keyword> flower lasts borrows salts fill repairing harvesting worked tooling <bold> pull </bold> greeter mirrorers cool campers adapted <keyword> twisting drafting accents sprouts gild lifter </keyword> stormer <keyword> bolting anchorer records </keyword> mirrorers twists edit numbers cheerer plank bolt trained chalked climbs rooter floats chalk bowed groom patterned cookers charted flood curled track records attend rock hammer charmers nesters cloaked soldering camp helpers delivered helper salt crank appearers anchor stocked walks prints root grooms print <keyword> stain cools </keyword> hoists form mails twisters laugh render sprouters dreams combing rented wanderers 
</text>
</mail>
<mail>
<from>Elif Zanoberg mailto:Zanoberg@aspen.test</from>
<to>Anika Lanoni mailto:Lanoni@cedar.test</to>
<date>12/13/2000</date>
<text>
need herding oilers drifted clasp bolt starts chainer root rounder rounds laughs gleaners granters tenders sounder crest screens roast sounding sailing list salter sign chain mails arming floats nail banks charmer mirrors render wheeler offers pulled lift clean roots gilders following broiled decked stamp kicks 
</text>
</mail>
</mailbox>
</item>
<item id="item7">
<location>Brazil</location>
<quantity>1</quantity>
<name>tends pumping editer </name>
<payment>Creditcard, Personal Check</payment>
<description>
<text>
floated appear record aimed order owns crafted attending boil bow sprout tempered laundering <keyword> boiled brands herder cleaned herded hooking mills sound drown locker </keyword> wheelers charming knocked joining aim borrows fastens pulls braid aimer test hoist start mends boils point credit oil <emph> renters aim adorners launders links <keyword> loaded </keyword> </emph> heaters rounds hammering <bold> scouts belt </bold> hoists attends clasping mounts pull rent pilot melts waited stormed tends pilots wait seated drafted formers roasts bucked blocks roaster dusted exporter planted imported hoisting trail seating decked herd pullers drown brewed hoisters threading dust work darter fold seats chalked rooted darter folded greeted turn nests pumps temperer smelters harvester importers forms tester boarding start pour farmed pull count banks sand drafts callers aimed block cheers braid hoist farms twisted charm coil chant border charmers farm parks soldering locked cooks braiders blooms paints toasting patterns 
</text>
</description>
<shipping>Sent by post within the country, Sent abroad on request, The buyer pays a flat rate for delivery, Ask the seller about charges</shipping>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<mailbox>
<mail>
<from>Milan Torrez mailto:Torrez@pine.test</from>
<to>Arjun Holdal mailto:Holdal@reed.test</to>
<date>10/17/2001</date>
<text>
sander pack sailer barking laugher cheerer rolls owning roller adorned brand crowning load stain gilded crowned wonder trailer cart looker carted scouts borrowed heats farmed turns import renders wander borrow rounds drown bolts follow flowerer rains solderers brewer combers returned paints last track sorts borderer hammered curl heat fillers blooms bolts export sounders inspecters bolted clasping piloting pulls sort marked float cloaks burn drifted docked drafts ordered fold mark join film filler aim offer scouted duster talk temperers accenters miller beamed salted carters <keyword> sift roasted pointed mill smelts tend charmers marked riveters streaming picks records </keyword> warmed hauls clocking oil blenders locks render kicking camped laster filterers players chalker seasoned flood crowners rested bolting <emph> burner answerer inspecting sorts piloting </emph> hammered <emph> adorned </emph> cookers lists tooling need arms pourer heated rolls painted nailing nesters folds floating crests climb sand folds gleans filling bowed drills seal scouters gleaning sounders charted attending float brand coat accented needs anchorer followed milling counted 
</text>
</mail>
</mailbox>
</item>
</europe>
<namerica>
<item id="item8">
<location>United States</location>
<quantity>1</quantity>
<name>formers </name>
<payment>Personal Check, Cash</payment>
<description>
<text>
claims cooler credits shield <emph> quilted knocks hunt call </emph> melted heats form prints number chant mints round sprouting trailer inks blend linking mount minted piloters heated boiled porcelain count flanking clasps hammers roams lean hooks aims sailed plant drowns harvesting owns mailed decked salt joiner exports drifts moored flank open piloted belting stamps sailed boarders trusts warming lockers shifts locking stamp drilled filters filler rivet stampers filling paint filled planking render drained rocked quilter painter greeted mills thread oil salters sign paint streamer <emph> streamer </emph> stocks chain smelt nail wandering fastener form chants broil cranking tracking salt warms streamed arm drifted mend kicking signs sound pick <bold> blocked </bold> drown bows owners drilling frost sounder pattern combed quilt visiters camper visit darts marked asked waited drifts laugh drills adorn returns lifters anchors tended turns oil hammer brew brewers loaded kicked stockers gathered belters pack need flankers pointers scout mounted edited sprouts stack clasps opened seat tester lasted rooters hauls test rounders inspected locked enter granted coated leaned inks combed borrowed draft kicker screen drainers clasp rolling bloom broiled deliver <emph> tools </emph> delivers talked wandered cooling attended round blocked mended carters answerer print clasp launderers walks cloaking designed scouts opened joined harvested returner groom smelted nesting appear steamed parks flower dock tempered clear rivet pointer round herds turn floater cools drown seats calling mirror cranks solder pick imports adorn clasp filmer call chart fill training nests crested hooking warm landers borrowing packs counts clearing beam banked combs silver designers rested wheels appearing scout lister salt draft nailer counters work folders clean knock belted tint riveting lock mails collects floating locker floaters patterns hauling hoisted laughed coating rooted nester hunters paints steering folded mints brands openers returner oiler renter rented hand flanked import waiter filmed dusts braiding screen farm beamers toast salt mails tended herder mills opens farmed shearer rivet picked roll drained bowed storms twisters bloom burned mooring nested moorers banks barked beamed lift chant pumps hauls sorts charms dreamed callers cresting 
</text>
</description>
<shipping>Sent abroad on request, The buyer pays a flat rate for delivery</shipping>
<incategory category="category0"/>
<mailbox>
<mail>
<from>Carmen Holelric mailto:Holelric@oak.test</from>
<to>Ines Holstad mailto:Holstad@willow.test</to>
<date>10/28/2001</date>
<text>
plank wanders recorded scouted sailing drill chain sanded seeded bowed solder tracks temperer toast hoisting parkers stocks pull pilot orderers offer helping gilded enters own adorned <bold> sound <keyword> laundering </keyword> </bold> drainers returners guard twisted dreams twists trusts cleaned print darting testing melts piloted hunts adorners roots roasted nailing counting rendering inspects cook mills comb stains storming seals steamer drills drafter seals darters float list oiled attenders light shearing banking pack clean <bold> hunt cleans climber yields boilers chalk talking filter </bold> threaded weld 
</text>
</mail>
<mail>
<from>Malik Dunova mailto:Dunova@alder.test</from>
<to>Lars Ibindez mailto:Ibindez@moss.test</to>
<date>02/23/2000</date>
<text>
sand drainer greeting imported handing sealed trusting melts wait bloomed claim returns broilers look nesters stamping call mount rounding drills frosts owns <emph> visiter blend waiter wondered </emph> accent brewer floods seasons stamps solderers hunted flank charts linker sand harvested <emph> lasting cools <bold> recorded talked rock turned points signed kick grant board answerer rounds bloomer lookers sand sorts edited walked edit </bold> </emph> temperers combing tool painters count aiming cookers trusts hooks seating borders pick pump land sailed gleaning flowers mirrored cheer crowns chalkers cheered docking repair hooked stains bolts ask hooking <keyword> gleaning kicked crests <bold> patterner drafts charmed smelt owner </bold> </keyword> former salt bow trains attend offerer folded clocked roots chalking learn farmers leaned gleaners coils offers sprouter boarded minted borderer smelts jumps flower brand pulls hunt earning tinter tooled curler appearers board clasped blocks walking screens charm roam grant attenders paint guarded mount trail pointed belting climb combers deliverer talked twister handing cheerer pack learning dream printed carted belt owners oiled gathered tint groomed thread collect borderers combs export wander tinted barker talk edits grants mounts root steering works followed accenting tended patterned starts stream drafters imports beam laugh gathering steered toaster broilers claim deliverer tempered helped aims clear hammer moorers shear bucks ink mirrors players lift filters steerer laugh cranking coil start beams borrows burn flank hunted buck aims piloted steamed 
</text>
</mail>
<mail>
<from>Malik Raninberg mailto:Raninberg@acorn.test</from>
<to>Zofia Toraby mailto:Toraby@larch.test</to>
<date>12/17/2000</date>
<text>
returned armed hammer beamed sanded armed frost claims darted arms drowner collecters wonder bank edited pilot edit worked armed steam banked drain adapt quilt cranks sprouting greeter groomed bordered twists accenters deliver curling quilter hand gathered floats drafted harvester cooker gold herders render sail broiler riveters laughing roasting adorn linking mounted raining <bold> bolter accenters </bold> braiding cart flooder import floats gathers starters guarders heat shear 
</text>
</mail>
<mail>
<from>Mateo Beliley mailto:Beliley@rowan.test</from>
<to>Nadia Penanford mailto:Penanford@willow.test</to>
<date>05/24/2000</date>
<text>
sprouts salt flanking chalks handed films earns sifted filtering import mirror looked chained offerer boilers stacks mail talk cook seeded bloomed open wanders repairers records anchored storm buckers sounded melt brew roamed sift clocked curling hoister charters hammers tracked grants gathers branding gather cool combing bloomed beamed roamed docks importing waiters haul credits drain stamp temper sifts hunter deliverers resting patterns wandered gilded oiled flooding tested markers tests nest <keyword> wanders fill cranking ordered charts trailing </keyword> wandering designing 
</text>
</mail>
<mail>
<from>Mateo Vanrez mailto:Vanrez@fern.test</from>
<to>Enzo Yarric mailto:Yarric@heath.test</to>
<date>02/15/1998</date>
<text>
border piloter film bark roams arms boarding learns links toasters return mail steamed sounds flowerers storm point welding gilder locks soldered camped welded warmed laugh minters crafter last roaming hand rounder hammered claimer wonderer answered accenters deliverer lifted mender jumper block adapts boil herded shear picks drowns crested warmers seasoned rented paints sounded pour carts smelt wheels load lifts clasps oil sifted darted seals <keyword> count follower signed herds sailers belting charming rent load sifter stacks crediters pointer cookers coil cranks coilers dust borrow flanks cooling ordering playing blocked numbered </keyword> dusting owns learns charmers scout claim owners trust dust handed borders salted cooker rendered lifted tempered shear folded groom tended nails linked armed pour training rested stormed film floats mends clock cheers crown earned plankers quilt tooling wonderers laughing rain orderers storm twist mended fasteners <bold> call anchoring load sounding </bold> kicks attends wander rains imported aimed knocker cresting warmers helped earn sifters rested adapt calls chanted last tools chart talk anchoring broils 
</text>
</mail>
</mailbox>
</item>
<item id="item9">
<location>United States</location>
<quantity>1</quantity>
<name>load gathers belters </name>
<payment>Money order, Personal Check, Cash</payment>
<description>
<text>
cleaners piloter brewer stream seaters mount <keyword> steamed </keyword> exports kick play inspect helps patterned drift collected collect mails opener filled drafting chanters pumper deckers wonderer sanding trained crafted cheering carts climber stocks hunted credited links bows charms offerers charts picks sanders combing grants wheelers ink <keyword> stocked counter trains blocked lighting sands </keyword> rented mirrors attends coats cooler trust cover bloom toasts sands mints clears barked rent bow roasting arm boil brands boiled guard riveter waits sounding glean adorned shifts loading climbed gatherer herd minted rocked curlers wait attenders render crown tint gild decks frosters inspect own point calls edit sander pattern dreamers visit entering quilted cheer appearer sealers dusted sprouts brands cheerer mailers help print trailers braider smelted crafts welders importers bolter mounter sign collects fastened pourer link decker blocks arms edits offering appears pourers needed sheared weld lifter sounded <keyword> films gilding filters lasts froster farmed rendered blend sprouted </keyword> cooker bower broiled drowns cheer border talked adorns chained picks filters flooding mill stocked gleaned screens roasting learn joins wheel test steerer gold clocked yielders gilded looks smelter filterers gleaned mirrors <emph> borrowed coat earning boils aimed </emph> crank rocked cheered needers collected pumping pumped darters root pullers toasting barked charmer camp ordered offered picked roaming pointer hammer cloak accent tooled bark seeds drills 
</text>
</description>
<shipping>Sent by post within the country, Sent abroad on request, The buyer pays a flat rate for delivery, Ask the seller about charges</shipping>
<incategory category="category0"/>
<mailbox>
</mailbox>
</item>
<item id="item10">
<location>United States</location>
<quantity>1</quantity>
<name>design tinters shearer boarders </name>
<payment></payment>
<description>
<text>
climb kicking sift adapts appeared heaters wonders charm waiter parker herd formers adapters warms curlers chalks <bold> bankers mirrorer return docks brand numberer clasp sand </bold> sifts waiting nail walked filters laughers crest charmed joined pumped bow steamers accenter drillers sifters former trailed learners beamer covers rain ask looking boil sailer cleaners sanding earned chalker nailed 
</text>
</description>
<shipping>Sent by post within the country, The buyer pays a flat rate for delivery, Ask the seller about charges</shipping>
<incategory category="category0"/>
<mailbox>
<mail>
<from>Omar Alski mailto:Alski@maple.test</from>
<to>Lars Belinberg mailto:Belinberg@birch.test</to>
<date>12/21/1998</date>
<text>
flooding curling steer rendered flank bolt storm roam leaner wheel toasters farmed 
</text>
</mail>
</mailbox>
</item>
<item id="item11">
<location>United States</location>
<quantity>1</quantity>
<name>farms inspected cooker exports </name>
<payment>Creditcard, Personal Check</payment>
<description>
<text>
border blockers moor asker cranks accented rainer tends answers harvesting blend helps 
</text>
</description>
<shipping>Sent by post within the country, Sent abroad on request, Ask the seller about charges</shipping>
<incategory category="category0"/>
<mailbox>
</mailbox>
</item>
<item id="item12">
<location>United States</location>
<quantity>1</quantity>
<name>mirrored climbing rest </name>
<payment></payment>
<description>
<parlist>
<listitem>
<text>
stamped solders smelted accented mended rainer crested moored claiming painted bank welds bank repairing clasped combs locks landers craft order stamping bloom charting anchorers steered shielded locks sanding herd hands dart pumped pulling rents <bold> dust landed harvests anchors aims joined starting cooled trust crown flower salt tools banker pickers mark bloom planker delivered </bold> credit flanked stamped played mail chalk planked frosted charts melted twists stream talk weld stamp flowerer mirror darts pulls coats moors answers dust twists learned minting fasten rest waited chalkers answerer burners crested tend visited borrowed owns herd solders rendering banked nailing darts paints claim seats hauler parker dusts coil wanderer temperers groomer decks bark stormer guard bolted chanters cooks roast board folder opening stampers melter dart steam wondering brewed filling sorted patterned renters aiming cooks chalks export render mail stocks linked sounding lands listed melters toaster renderers belters stormed fastened last bowed rest collect looking earners border braiders belt wondering yielded stained tooler salt sounding warms kicks flooders borrows list scout drown stain soldered rivet hoist blends mint salt clocking kick point covered welded beams sort crowns braids sounded cooled rainer boil clearing borrow lists buck haulers toasted grooming called 
</text>
</listitem>
<listitem>
<parlist>
<listitem>
<text>
storm chain sorters 
</text>
</listitem>
<listitem>
<text>
hook cover play cools sealers <bold> enter storms seeded </bold> guarding cook signs steamers clocked pointer drafts oils <emph> plank load draining parks deliver drifters dreamed drafts </emph> riveted dart earned visited silver landed melted tempered start records yield wander heating render returned mill ask hammer counts tints talking claims offered nailers folded followers braid seal tenders crowned farm coil learns <emph> roamers start carter herds form planking rockers plants played trained gathered </emph> salts sifter drilled answer banks number mounts anchorer rester nesting toasts appearer roast shears roamed climbed <bold> deliver pulled heats attended </bold> floater played ink sorted storming sifts greets packed welds sand bark joined cloakers laughs <emph> wonderers mending blended rest branded steers films </emph> pouring mails exporters filterer workers laundered climb enter plank attender signed greeting return shield chanted 
</text>
</listitem>
</parlist>
</listitem>
<listitem>
<text>
linker adapted sealed bow inks bow followed stainer 
</text>
</listitem>
<listitem>
<text>
helper point chainers attenders designers grooms warms deckers listed braider rests glean harvest sail cooled walnut rocking guards mirror hook riveting enterers burner <bold> counts melting painted soldered renting </bold> gleaners flanks bloomed camp branders trail cleared kick blends <emph> waiters pattern temperer <keyword> broilers seeding blocked </keyword> </emph> seasoned stock link clean welder credited pumper comber flanked coated learned trusted list print collected temper caller load adapter frost fill rest flanked clasp walk flood hoisted steer lean editing locked streams tooler darters folded guarded comb chained lights rainer tints arm seal earns looker steam crested nests tended rivet temper rests yield stormed drifters boil floats record deck charmed plants chants inkers drafts seeding stormer quilted followed oilers comber farmed seater <emph> drifters heated threader numberer rounders appears stocker boards </emph> coil herder locker open adapting screening collecters chant rocked orders trusters yielder steered needed rests collecter trusts roamed thread sounding tool earn <emph> guarder </emph> arm pumpers folded storm climbed mailing broiler adapt sort <bold> imports earns <keyword> paints stacked repaired </keyword> </bold> knocked rented granted blooms wait docker roam wander sprouted raining rounded boarded steer seasoned riveters sorts crester waited joins borderers numbers chant hammering list salter fold stormed clears crest sifts roast seat melted 
</text>
</listitem>
</parlist>
</description>
<shipping>Ask the seller about charges</shipping>
<incategory category="category0"/>
<incategory category="category0"/>
<mailbox>
</mailbox>
</item>
<item id="item13">
<location>United States</location>
<quantity>1</quantity>
<name>waiting </name>
<payment>Money order, Creditcard</payment>
<description>
<parlist>
<listitem>
<text>
coating salted hammerer roll boil print climbs <emph> stocked hand wheels claimers </emph> learns roasted borrows greet curl talked gather counting crowning <emph> enter blocked dockers mend steers greets harvests </emph> wonder bark cools harvest planked landed adorns storms shifting plays shear drafters melted rolls landers cranked sounding cloak pulls mark helped link chainers train coil repairs bolt dreams screen stains player renderers chants puller brands combs stained shielders owned drowned camper <emph> riveted link <keyword> charts tinter landers piloting hammerer chant </keyword> </emph> packers armed light tints cresters wheeling park exports carters <keyword> edit rocked hand crest borders rent clears wanders <emph> wander roasting </emph> </keyword> player kickers wheeled shift farm trust signing clock scouter wheeler charmer answered climbing print mailer steerer knocks fastened adorned flowered borrow printers bucking loader record cleaned ask laugh point sorts 
</text>
</listitem>
<listitem>
<parlist>
<listitem>
<text>
stained follow knocks hauling rollers nails mint attended borrowers adapt carts player bower drained solder adorners carters call crested trailer adapted dock hoister rained learn <bold> edited bolters drill twisters clasps welded nester trusted salts planked steam </bold> records waits shear packers renders editing mounting blocked inspected lander drift harvest steer silver follows adapt brew hammer brand clean rent coat mint hammers tempered tracked film appearer count stormed follow blended solders locker camp attenders stamp jumping milled wheel markers resters hand clocked stamps claspers coolers rested herd bowers threaded decked track chalked numberer hander flowers stream answered haul deliver hammer record riveted walker mirrors handing gold quilting film plank seats loaded mounted rooted workers melt looks rented decks stamped draft links cleared enterer wheel drown collecting toolers blooms greet looked beams stacking anchor <keyword> drafting bowers trails </keyword> sprout handers stamping border records wondered packed laughed trust number scout sanded printed blender offer riveting warm stamp mends stains lasts printers charming greets linked dusting mail coil walking nail paint lands beamed cart inspect mount sands loaded border exporter dreamed hoist comb loads marking cheer root grant work drowning haul docker trusts planked pilots last launderers borrowed mill repair trained 
</text>
</listitem>
<listitem>
<text>
recorder counts broil wheeled sail print sand repaired laugh melted clockers players <keyword> nailer blocker attended train </keyword> rocked stainers 
</text>
</listitem>
</parlist>
</listitem>
<listitem>
<text>
yielded waits credits hunted claim hands trains borrow dart leaning helps seater gleaners films owns credited coated followed folds buck flowers bucked 
</text>
</listitem>
</parlist>
</description>
<shipping>Sent abroad on request</shipping>
<incategory category="category0"/>
<mailbox>
</mailbox>
</item>
<item id="item14">
<location>United States</location>
<quantity>1</quantity>
<name>link </name>
<payment>Cash</payment>
<description>
<text>
rents screen brew joiner lift wandered filled brands blends 
</text>
</description>
<shipping>The buyer pays a flat rate for delivery</shipping>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<mailbox>
<mail>
<from>Bao Yarford mailto:Yarford@willow.test</from>
<to>Greta Alford mailto:Alford@elm.test</to>
<date>07/09/2000</date>
<text>
talker accents cools signed dust froster import repairer locked pumps seat light talkers points land rest kickers fold bloomer wondered inspecter shifted turned stained minted yielded sounder track delivering answered 
</text>
</mail>
</mailbox>
</item>
<item id="item15">
<location>United States</location>
<quantity>1</quantity>
<name>answerer looked returners tinted </name>
<payment>Cash</payment>
<description>
<text>
talk shifted packed drills hauls threads screened returned <emph> mend visited </emph> points accent borrow sailing laugher wander record counting helpers pumps deliver kicked fasten aims delivering solder draft renter mail trusters learn scout needer test borrow counting coats deliver tend editing fasten sands melter plants stain packs stains arming print hooker played learn aims delivering chalk tracking numbering branded yielder rainers painter hoisted buck temperer draft crowns stocked rents tinted nester steering drill tending stamping climbs hoisted charming ivory seed seeded owned melts linking sift planks hand draft seat temperer counters rents wandering ask turn walkers round borders barked heaters barks films <keyword> salted adorner farming mounting drain </keyword> stained storm silver cooked asking sounding scouting chalks sound borrowed recorder blockers planking claimers bordering handed inspect kicker cleared dreamers draft blended answer buck crank raining rained carts coils guards camped return imported carter piloted sealer linking land broilers fills inker flankers comb knock root floaters lighters asker pointer charted chalk lift charter cooking gathered needed sand granters crowner screened walk curl appeared rained landers exporters attending followers cheers 
</text>
</description>
<shipping>Sent by post within the country, Sent abroad on request, Ask the seller about charges</shipping>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<mailbox>
</mailbox>
</item>
<item id="item16">
<location>United States</location>
<quantity>1</quantity>
<name>tool seaters roam </name>
<payment>Money order</payment>
<description>
<parlist>
<listitem>
<parlist>
<listitem>
<text>
handers linked picked lasting training shear sailed crowns order listed track block glean lock sealers steam rained handed borders smelt sorts drained hammer climb steams pack trailed lifted seater dream hook tool 
</text>
</listitem>
<listitem>
<text>
covers cloak 
</text>
</listitem>
</parlist>
</listitem>
<listitem>
<text>
docks inspect trusted asked works sprouter boilers edit adorned tinting offers mill appearing charms coat formed clocks root plank yield clocker orderers hunt rained printers yield crowner twist toast beams threaded clearers trackers <keyword> cheer </keyword> attending steams earning stain steam sort belted offer cloaker hunt combed flowerer lock crediting quilt pointing floods renderers drafts crediting landed adorned join stormed welds charming aimed own forms drafted hunted boarded looker stain anchored drill lights stockers recording waits signed mints designing rollers sign counter jumped sealers streaming branded stainers aimed burns oil coil edits records flowered gathered link rooter welders planks learned granted cloak renderer design drill tends nailed pointed blocks dust prints branded wheeler cart coolers stacked blocker cheerers floats turns bow crested fill accent toast greeter gilders marking yielder melting docker count sprouts adapt border leans carting solderer asking boarded solderer asker <emph> jump hunts sorted millers seed anchored harvesters follow broil piloted knock roll landing tooler beamers recording drift wanderers collected wander exports climbers </emph> rent decked coats deliver listed fastener burns imports filterer linker testing counters cloak coilers crediters glean toast aims lock pour barked oil leaned bolted lasts buckers mirror roam lasters learning flood tooled frosters needer quilts stacked soldering roller flanks frost comb crowned clear earns learn appearing picks drown greets lighting roams harvest melted launderer aim craft rounded pump pointed block burns numbers wheeler board drilled wanderers launderer blended tempered repair dreams gleaner thread screened repair charmers charmed anchors temper scouted steamed park landing park mark calling packers imports rester stacking granted turn clean trusting coated shear crester filmers welding accenter wander kicked turners helpers boiled knock folded ivory barking flank greets hooks <bold> heat pulling </bold> order edited clocked craft fillers stacks weld offer mail turners brewing brew form imported mirroring gilded darter returns welder anchor bloomers flood tints stained toolers leaned drown curls scout test carted laugh dart seal counted leaner streamed accenting seat lean mailed nail sounders rests coil greeted credits climb seasoners entered delivers <bold> credited wheelers jump rest roasted appearing accented <keyword> moored starting mounter milled steers moors coat salting </keyword> </bold> mirror tend storm bowing mender lookers poured quilter 
</text>
</listitem>
<listitem>
<text>
salt caller soldering repair arms blend drain hammered drift nest comb <keyword> scouts heater collects fills handing locks campers linked numbering turn exporters cloaking hunted borrows </keyword> crafts help solder sand hauls lift piloters combed walkers fasten leaned coverer clean soldering craft hauls filmed warm signs tempers yielders lock hauled floater mirror mount cleaner talker needing scouted hammering land float cresters signed wheels riveted accenters blocked beaming drowners pulls import <keyword> scout film openers float minters load sift dreams training draft drill knocker carters </keyword> roll harvested beam drained blooms sound minted rooted boils pours inspects design round offers chainers offered dart helped loading designer fasten flooder yield wanders listing design blooms chanting weld 
</text>
</listitem>
<listitem>
<text>
boilers decker signed greeting crafting credits heats counting welders gleaned oiled shielded camp sorted callers steer loaders rocked toaster sailing mount gathers packed grant bolt charted wheeling filled drills dreamer minted block floods brew branded parking printer drown waited carts screens crests blooming gilds work stock shears cranks rest rests frosters training rocked pourers filled adorn roam <keyword> warmer </keyword> rain join cheerer asked mend mirrors sounds turns launder pumping chant rest tested blooms beams clockers leans stamping herd earns tempers guarders <emph> appears </emph> darter heaters pull raining tinter darts miller roams charted streamed looks tooled rounds wait greet stormer twisters tempering 
</text>
</listitem>
</parlist>
</description>
<shipping>Sent by post within the country, Sent abroad on request, The buyer pays a flat rate for delivery, Ask the seller about charges</shipping>
<incategory category="category0"/>
<mailbox>
<mail>
<from>Clara Moranberg mailto:Moranberg@yew.test</from>
<to>Astrid Ulelrez mailto:Ulelrez@moss.test</to>
<date>01/10/2000</date>
<text>
walks mints handing gatherer repair parks stamper coils flower anchors kicks answerers shifters boarding roamers bolts painting land starters brander credit seeds players groom twisters <emph> gathered flank order rolls pumping carter hoists flowering cresters deckers entered chaining climbing sift ordered solders numberer </emph> lighting pilots prints rocks belting answers yielders picks drilled dusts steaming filtering pumper mirror soldering tooled camper shifted clocks shears stamper shears talking entered tooling poured deliverers smelted waited cloaked knocked rocked trains attending appear looks 
</text>
</mail>
<mail>
<from>Omar Elelton mailto:Elelton@elm.test</from>
<to>Jun Ulelmont mailto:Ulelmont@larch.test</to>
<date>12/16/2000</date>
<text>
herding melter climb grant patterning cresting trains fastener melted drift bow melt dock lander decker fastens blooming lift opens scout renders tint shields gild cooking chanters borrowing belt root ordering fold painting screener fastener plants trailed park crowns drafting brands docked belted decks drains last mill enter drafters visiter dust rock learning mirrorer mailed 
</text>
</mail>
<mail>
<from>Wei Moriski mailto:Moriski@pine.test</from>
<to>Olga Wesanford mailto:Wesanford@elm.test</to>
<date>10/08/2001</date>
<text>
linked sands shear inspecter inspected porcelain hammerers guard talked open draft coil claim return beamers sheared smelted gilded rented coat roamer hauls count branded cranks buck climbing harvest flanks root turners enterers bucked draining bank mirrorer dreamed clock appear tenders adapts talk greeter rooter sorts stormers cart fastened <bold> sifted edited </bold> blocks flowerers drained clean loaders claim sorters tenders planking lighted ink lift learn prints deliverers floated rooter mend hunted shielding record twist filter tint blocked return heat crankers coils <emph> openers frosted <keyword> attend </keyword> </emph> locks flowered talks welded banks haul dreamers bolting sorted trains wheels deliverer bucker rocks offerers listed drifters crafters stacks tool sprouted gold drafts season melter cranked print numbered camps turned twist ordering stacked clear enter stackers grooming coils help fill trust walnut cheer trailing scouts owns laundering <keyword> returns </keyword> boiler miller rest mount hoisting listed darting wheels drill sprouter cheerer mail smelting curlers brands export coiled design need craft milling amber harvesters buck camped designers harvest cleared planked laster shifting chalks curlers anchor cloakers charts block counted ask earned tracks chaining coated rounded trusted pointed needer askers trained float knocks cleared bower lights roams chants aimers drifted hoists wandering blender edit work order planking bow curled aim riveted land kick <emph> picker </emph> forms sign trainer pullers accent tends chart learner seeds toast designed yields sprout coiled resters jump inks laughing climb docking comber mark farm mark braid gilding ink blending lifting <emph> granted opened mended cookers drifters boarding land </emph> guards burns chart seasoned laundered lands gather stain stamper carters coating bucks cool <bold> rests moorers </bold> dust warmer 
</text>
</mail>
<mail>
<from>Kamala Lanarez mailto:Lanarez@birch.test</from>
<to>Anika Halinberg mailto:Halinberg@larch.test</to>
<date>03/11/1998</date>
<text>
pumped picks pilots sailer toaster raining blend climb nest grooms laughed mended oiled adapters marking recorded threads barker guarded season coils claimed rest camped seated clearer roasting patterns drift wandered offer pumped duster sounder filters 
</text>
</mail>
<mail>
<from>Vera Ranormann mailto:Ranormann@pine.test</from>
<to>Mei Olormann mailto:Olormann@moss.test</to>
<date>10/11/1999</date>
<text>
melted shift forms streamed rolls answered inked hoist seed crafting locked charming farmer accenters frosts gleaned delivered pump credits talked seeders orders seal filtering inked appears oil 
</text>
</mail>
<mail>
<from>Ivan Quinelberg mailto:Quinelberg@pine.test</from>
<to>Elif Holomont mailto:Holomont@maple.test</to>
<date>03/05/1998</date>
<text>
pours mint combers clocked pointers returns rounders marked crest weld screens collect blending planked film trailed talked inspects shield claimed boarding waiter drills granter inkers gathering shifters braid yielded inspect mirrors point greeted nested steers returner lean signs grooms belt bolting asks open docker test wheeling barkers dusted packed sounding kickers hander clasp salters sprouts appears stamped flooder laughs exports hammerers floods stockers appear mirrors climbs stormed exports marked picked stormed laundered cloaked cheer carted visiters paint tending jump steer smelters seeds sands wheel gatherers lighting smelt sealing adapting oiling design shearer minter <keyword> stocked own orders aims leans returned tints dreamed cranked drain earns draft tinted cheerer return solder burn <bold> filled trusting </bold> </keyword> mint broil mill stacks heat 
</text>
</mail>
</mailbox>
</item>
</namerica>
<samerica>
<item id="item17">
<location>United States</location>
<quantity>1</quantity>
<name>drains dream prints </name>
<payment>Money order, Creditcard, Personal Check, Cash</payment>
<description>
<text>
drilled deck roaming learns wheels curlers roots counts records marked flowerer crafts broils antique needer start guards frost list leaner arm clasping threaders bank filters turned deliverer owners piloters ask drill sifts number signers frost lock boil steering shifted sort heat cheered mailers wonder flanks visiting gleans climbing appearer roll flowerer following aims attended seasoning folding melted curls ordered roast own coiled brews sanders craft anchor bows steerers adapting coolers 
</text>
</description>
<shipping>The buyer pays a flat rate for delivery</shipping>
<incategory category="category0"/>
<incategory category="category0"/>
<incategory category="category0"/>
<mailbox>
<mail>
<from>Omar Olrez mailto:Olrez@cedar.test</from>
<to>Hassan Korstad mailto:Korstad@alder.test</to>
<date>03/07/1998</date>
<text>
pilot riveting collected <bold> thread collecting carts </bold> returning fills earn rocks loaded sound credited dart filtering bolt adorning seeding heat crest jump blenders comb yield wonder fastened seated attenders inkers chain locked drafted moors wheels laugher scouts dockers deliverer tested pull carted plankers designed herded duster clasping marked imported jump chart walk crank export hoist deck planker painted films calls drafted blooming cooked rocks bolt clearer tooled smelts coated screen ask ordered knock link glean order accent claiming steerer bowed pumped talking import crown orderers rainer sound stamper twisting chalked looks stainers beamers shifter hammer wonders scouts 
</text>
</mail>
<mail>
<from>Rosa Wesberg mailto:Wesberg@willow.test</from>
<to>Zofia Haldez mailto:Haldez@larch.test</to>
<date>02/24/2000</date>
<text>
waited piloted seasoners laundering beaming branded quilter brew boil visiter returns toast offered jump grooms mail soldered arms work parks 
</text>
</mail>
</mailbox>
</item>
</samerica>
</regions>
<categories>
<category id="category0">
<name>roasts melts repaired </name>
<description>
<text>
lean export pilot scouted ordered warmed scouted charter smelts mirror playing flowerer quilting coating play leaning camps edit borrowed imports scouter <bold> crediter crown melt </bold> played stock inspect adapted curler float sails hauling loading pointed crafting light carter stock list crown exporting piloter border smelting call talkers farm braider plant clasped started threaded mills 
</text>
</description>
</category>
</categories>
<catgraph>
<edge from="category0" to="category0"/>
</catgraph>
<people>
<person id="person0">
<name>Devi Salordal</name>
<emailaddress>mailto:Salordal@reed.test</emailaddress>
<address>
<street>33 Korinski St</street>
<city>Perth</city>
<country>Portugal</country>
<province>Florida</province>
<zipcode>37</zipcode>
</address>
<homepage>http://www.moss.test/~Salordal</homepage>
<creditcard>6815 6886 4428 7196</creditcard>
<profile income="9900.00">
<interest category="category0"/>
<interest category="category0"/>
<education>Other</education>
<business>No</business>
</profile>
<watches>
<watch open_auction="open_auction4"/>
<watch open_auction="open_auction9"/>
</watches>
</person>
<person id="person1">
<name>Ilse Wesara</name>
<emailaddress>mailto:Wesara@maple.test</emailaddress>
<phone>+214 (823) 94311135</phone>
<address>
<street>50 Olinra St</street>
<city>Quito</city>
<country>United States</country>
<zipcode>8</zipcode>
</address>
<homepage>http://www.rowan.test/~Wesara</homepage>
<watches>
</watches>
</person>
<person id="person2">
<name>Farah Lanton</name>
<emailaddress>mailto:Lanton@holly.test</emailaddress>
<phone>+34 (891) 50485471</phone>
<profile income="45588.29">
<interest category="category0"/>
<interest category="category0"/>
<education>High School</education>
<business>Yes</business>
</profile>
</person>
<person id="person3">
<name>Bruno Janowick</name>
<emailaddress>mailto:Janowick@birch.test</emailaddress>
<address>
<street>11 Gareford St</street>
<city>Mombasa</city>
<country>United States</country>
<zipcode>17</zipcode>
</address>
<homepage>http://www.birch.test/~Janowick</homepage>
<profile income="9900.00">
<interest category="category0"/>
<interest category="category0"/>
<interest category="category0"/>
<interest category="category0"/>
<education>High School</education>
<business>Yes</business>
</profile>
<watches>
<watch open_auction="open_auction0"/>
<watch open_auction="open_auction1"/>
<watch open_auction="open_auction8"/>
<watch open_auction="open_auction4"/>
<watch open_auction="open_auction0"/>
<watch open_auction="open_auction2"/>
<watch open_auction="open_auction4"/>
<watch open_auction="open_auction5"/>
<watch open_auction="open_auction6"/>
<watch open_auction="open_auction4"/>
</watches>
</person>
<person id="person4">
<name>Anika Caselham</name>
<emailaddress>mailto:Caselham@maple.test</emailaddress>
<homepage>http://www.yew.test/~Caselham</homepage>
<creditcard>5711 5096 2569 6269</creditcard>
<profile income="74179.28">
<interest category="category0"/>
<interest category="category0"/>
<interest category="category0"/>
<interest category="category0"/>
<education>College</education>
<business>No</business>
<age>38</age>
</profile>
<watches>
<watch open_auction="open_auction4"/>
<watch open_auction="open_auction7"/>
</watches>
</person>
<person id="person5">
<name>Felix Halva</name>
<emailaddress>mailto:Halva@moss.test</emailaddress>
<homepage>http://www.maple.test/~Halva</homepage>
<creditcard>5908 3987 3052 4706</creditcard>
<watches>
</watches>
</person>
<person id="person6">
<name>Anders Quinoson</name>
<emailaddress>mailto:Quinoson@fern.test</emailaddress>
<phone>+120 (832) 19431384</phone>
<homepage>http://www.cedar.test/~Quinoson</homepage>
<watches>
<watch open_auction="open_auction3"/>
<watch open_auction="open_auction8"/>
<watch open_auction="open_auction4"/>
</watches>
</person>
<person id="person7">
<name>Priya Garelley</name>
<emailaddress>mailto:Garelley@acorn.test</emailaddress>
<address>
<street>72 Ranson St</street>
<city>Madison</city>
<country>Australia</country>
<zipcode>25</zipcode>
</address>
</person>
<person id="person8">
<name>Wei Janorton</name>
<emailaddress>mailto:Janorton@heath.test</emailaddress>
<creditcard>6149 7154 9976 1730</creditcard>
</person>
<person id="person9">
<name>Malik Dunanmont</name>
<emailaddress>mailto:Dunanmont@holly.test</emailaddress>
<phone>+121 (88) 76047075</phone>
<address>
<street>63 Maranby St</street>
<city>Austin</city>
<country>United States</country>
<zipcode>16</zipcode>
</address>
<homepage>http://www.aspen.test/~Dunanmont</homepage>
<watches>
</watches>
</person>
<person id="person10">
<name>Dagny Noriham</name>
<emailaddress>mailto:Noriham@rowan.test</emailaddress>
<creditcard>1821 2448 4313 6623</creditcard>
</person>
<person id="person11">
<name>Yara Olson</name>
<emailaddress>mailto:Olson@cedar.test</emailaddress>
<address>
<street>70 Zaniwick St</street>
<city>Valencia</city>
<country>Australia</country>
<province>Ohio</province>
<zipcode>22</zipcode>
</address>
<homepage>http://www.larch.test/~Olson</homepage>
<creditcard>9811 4547 1822 4775</creditcard>
</person>
<person id="person12">
<name>Edith Zanley</name>
<emailaddress>mailto:Zanley@moss.test</emailaddress>
<homepage>http://www.aspen.test/~Zanley</homepage>
<creditcard>1840 2029 9087 7705</creditcard>
<watches>
<watch open_auction="open_auction4"/>
</watches>
</person>
<person id="person13">
<name>Yara Nororski</name>
<emailaddress>mailto:Nororski@heath.test</emailaddress>
<phone>+218 (413) 24164162</phone>
<creditcard>1689 1082 9481 1688</creditcard>
<profile income="9900.00">
<interest category="category0"/>
<education>College</education>
<business>Yes</business>
</profile>
</person>
<person id="person14">
<name>Malik Vananrez</name>
<emailaddress>mailto:Vananrez@elm.test</emailaddress>
<phone>+35 (641) 71001788</phone>
<address>
<street>59 Peneford St</street>
<city>Denver</city>
<country>United States</country>
<zipcode>27</zipcode>
</address>
<homepage>http://www.aspen.test/~Vananrez</homepage>
<creditcard>4605 7102 9718 2133</creditcard>
<profile income="48186.92">
<interest category="category0"/>
<interest category="category0"/>
<interest category="category0"/>
<interest category="category0"/>
<education>High School</education>
<gender>male</gender>
<business>Yes</business>
</profile>
<watches>
<watch open_auction="open_auction0"/>
<watch open_auction="open_auction9"/>
</watches>
</person>
<person id="person15">
<name>Hassan Casiski</name>
<emailaddress>mailto:Casiski@fern.test</emailaddress>
<phone>+218 (91) 17729026</phone>
<address>
<street>48 Kororva St</street>
<city>Oulu</city>
<country>United States</country>
<zipcode>15</zipcode>
</address>
<homepage>http://www.larch.test/~Casiski</homepage>
<creditcard>4839 5810 6609 7190</creditcard>
<profile income="31893.67">
<education>College</education>
<business>Yes</business>
</profile>
<watches>
<watch open_auction="open_auction2"/>
<watch open_auction="open_auction1"/>
</watches>
</person>
<person id="person16">
<name>Hassan Bariski</name>
<emailaddress>mailto:Bariski@linden.test</emailaddress>
<address>
<street>72 Quinni St</street>
<city>Recife</city>
<country>United States</country>
<zipcode>12</zipcode>
</address>
<homepage>http://www.willow.test/~Bariski</homepage>
<creditcard>7114 3737 2310 3791</creditcard>
<profile income="49613.17">
<interest category="category0"/>
<interest category="category0"/>
<interest category="category0"/>
<interest category="category0"/>
<business>Yes</business>
</profile>
</person>
<person id="person17">
<name>Hana Olanko</name>
<emailaddress>mailto:Olanko@maple.test</emailaddress>
<address>
<street>21 Kelidal St</street>
<city>Tampa</city>
<country>United States</country>
<zipcode>14</zipcode>
</address>
<profile income="67122.18">
<business>Yes</business>
</profile>
<watches>
<watch open_auction="open_auction0"/>
</watches>
</person>
<person id="person18">
<name>Mateo Ranorni</name>
<emailaddress>mailto:Ranorni@alder.test</emailaddress>
<phone>+124 (590) 70502172</phone>
<homepage>http://www.linden.test/~Ranorni</homepage>
</person>
<person id="person19">
<name>Enzo Kelko</name>
<emailaddress>mailto:Kelko@maple.test</emailaddress>
<homepage>http://www.larch.test/~Kelko</homepage>
<watches>
</watches>
</person>
<person id="person20">
<name>Elif Janiby</name>
<emailaddress>mailto:Janiby@larch.test</emailaddress>
<phone>+5 (340) 78398036</phone>
<address>
<street>73 Quinerez St</street>
<city>Boston</city>
<country>Thailand</country>
<zipcode>11</zipcode>
</address>
<homepage>http://www.fern.test/~Janiby</homepage>
<creditcard>1655 1447 4149 6688</creditcard>
<watches>
<watch open_auction="open_auction5"/>
<watch open_auction="open_auction8"/>
<watch open_auction="open_auction8"/>
</watches>
</person>
</people>
<open_auctions>
<open_auction id="open_auction0">
<initial>91.93</initial>
<bidder>
<date>01/12/2000</date>
<time>02:59:03</time>
<personref person="person9"/>
<increase>25.50</increase>
</bidder>
<bidder>
<date>02/05/1998</date>
<time>03:21:25</time>
<personref person="person11"/>
<increase>7.50</increase>
</bidder>
<bidder>
<date>09/27/1998</date>
<time>04:39:52</time>
<personref person="person17"/>
<increase>12.00</increase>
</bidder>
<current>136.93</current>
<privacy>No</privacy>
<itemref item="item0"/>
<seller person="person11"/>
<annotation>
<author person="person20"/>
<description>
<text>
knock lean drains marks border hooks blocks boards forms edit heat point rester knocking combs froster bloom appear turned hoisting cooking shift twisters stamps test salts scout drafts coats rains flower milled earned test boil glean threaded float lifter seats belt lifters sounders print scout clears borrow hand banking tooler brewing broiled bloom screen bank oilers roast returners cart lighted comb barkers camped cleaner cloaker crafted claspers packer clocked climbers knocked gleaned curled 
</text>
</description>
<happiness>1</happiness>
</annotation>
<quantity>1</quantity>
<type>Regular</type>
<interval>
<start>05/28/2001</start>
<end>12/17/2000</end>
</interval>
</open_auction>
<open_auction id="open_auction1">
<initial>245.62</initial>
<bidder>
<date>09/11/1998</date>
<time>23:56:32</time>
<personref person="person8"/>
<increase>54.00</increase>
</bidder>
<bidder>
<date>01/15/2001</date>
<time>10:47:21</time>
<personref person="person12"/>
<increase>57.00</increase>
</bidder>
<current>356.62</current>
<privacy>No</privacy>
<itemref item="item1"/>
<seller person="person13"/>
<annotation>
<author person="person12"/>
<description>
<text>
offers tool earned pack recorder handed hammering picked parks claims 
</text>
</description>
<happiness>2</happiness>
</annotation>
<quantity>1</quantity>
<type>Featured</type>
<interval>
<start>05/07/2001</start>
<end>06/18/1998</end>
</interval>
</open_auction>
<open_auction id="open_auction2">
<initial>280.58</initial>
<bidder>
<date>10/25/2000</date>
<time>18:48:41</time>
<personref person="person16"/>
<increase>21.00</increase>
</bidder>
<bidder>
<date>08/25/2000</date>
<time>10:25:51</time>
<personref person="person14"/>
<increase>7.50</increase>
</bidder>
<bidder>
<date>07/20/1998</date>
<time>15:50:28</time>
<personref person="person13"/>
<increase>7.50</increase>
</bidder>
<bidder>
<date>07/02/2000</date>
<time>11:02:49</time>
<personref person="person11"/>
<increase>7.50</increase>
</bidder>
<bidder>
<date>07/16/2000</date>
<time>08:04:36</time>
<personref person="person7"/>
<increase>6.00</increase>
</bidder>
<bidder>
<date>06/07/1998</date>
<time>17:20:25</time>
<personref person="person5"/>
<increase>15.00</increase>
</bidder>
<bidder>
<date>12/26/1998</date>
<time>02:00:44</time>
<personref person="person7"/>
<increase>1.50</increase>
</bidder>
<bidder>
<date>11/26/1999</date>
<time>10:10:21</time>
<personref person="person19"/>
<increase>6.00</increase>
</bidder>
<current>352.58</current>
<privacy>Yes</privacy>
<itemref item="item2"/>
<seller person="person9"/>
<annotation>
<author person="person12"/>
<description>
<text>
stained pulled rounder wondered border follows drain stampers patterned crest turn claims coaters cleaners laundered beam steamer roasting enterer blending mirrorers branding crank repair seats burn yielding loaded solder braiding stock scouts hammers learns clearing imported locks laughs listing mails dusters delivered packs joins barks visits filmed learns rester gilds stained climb drifts handed <bold> recorded </bold> designs screener rest jump pullers solderers rendered blended coils look combing herd visits steamed drifts films drafted floods lift crank banked seaters floods talked harvesters earners lean joined armed storm border calling tends dusting temperers cranking answering seats docks seed tested knocks mints clocked trusted crest chant coolers scouters crester mailing walked blender former films sprouts chainers fold bank banks board render mirror point loads <emph> point crediters brands herded learner renderers land piloters borrower planting herd covered melt launder rendered </emph> accent boils stamp boarded season shifts pour picked call carter mills bordering answered scouts join locks welded threaded branding handed picked toasts hoist block inspecters signers shields ask seasoner greeters drains park <emph> looks </emph> patterns chart <emph> locker crest </emph> cheerer scout returns covered follows crowner steerers twister patterner seat adorning coil renders adapts screen sprouter clocked comb belters plant forms <bold> drained gleaned clocked </bold> hooks recorder jump edit flowerers 
</text>
</description>
<happiness>10</happiness>
</annotation>
<quantity>1</quantity>
<type>Featured</type>
<interval>
<start>09/10/2000</start>
<end>10/11/2000</end>
</interval>
</open_auction>
<open_auction id="open_auction3">
<initial>80.63</initial>
<bidder>
<date>04/15/1999</date>
<time>16:21:15</time>
<personref person="person3"/>
<increase>3.00</increase>
</bidder>
<bidder>
<date>11/14/2001</date>
<time>10:29:29</time>
<personref person="person8"/>
<increase>1.50</increase>
</bidder>
<bidder>
<date>05/16/1998</date>
<time>22:11:48</time>
<personref person="person15"/>
<increase>18.00</increase>
</bidder>
<bidder>
<date>09/09/2000</date>
<time>01:59:35</time>
<personref person="person15"/>
<increase>3.00</increase>
</bidder>
<bidder>
<date>11/12/2001</date>
<time>18:55:26</time>
<personref person="person6"/>
<increase>6.00</increase>
</bidder>
<bidder>
<date>06/16/1998</date>
<time>09:40:15</time>
<personref person="person16"/>
<increase>4.50</increase>
</bidder>
<current>116.63</current>
<privacy>No</privacy>
<itemref item="item3"/>
<seller person="person7"/>
<annotation>
<author person="person19"/>
<description>
<parlist>
<listitem>
<parlist>
<listitem>
<text>
stream clocked dream warm rooted threading bank accenter hunting heating joined adorns gathers picks drowned helper bucked brewed shielder toaster renters lighter last fastener handers camper roots filmed hauled orderers clasping moor chaining cleans answers cool melters stamped offerer gilder needed wheeling hunted nests heaters seal crest campers count nailers screen chainers tinting mending gleans smelts filmers steaming greeting soldering frost shift mails resters crest riveting visit repaired docks seat coated heating border <keyword> mends </keyword> blend render tends boarded hammerers threaded bordered sealed links laughers mending own planks filters chalker harvests rounded flowers borders smelted banker piloting laugh sign flood pointing anchorers crafts mints drifts dock sounder anchoring exporter talk rounds melting sprout boarding shielding wondered leaners adorner streamed needs talked grooms rooted hoisters callers claims grant drafts hunt blocked chains stacked borderer cloaked charters crediters inked mirror chalk chainers owns dock arms turned coiled screening blocked inspects delivered call aim coats clean seals solders seats adapt rivets trust flower piloter lists collecter flower seat 
</text>
</listitem>
<listitem>
<text>
rested sail cooked cheering rests looked earned claiming oil askers wandered ink granter talks wheelers trusting hunt flood nail belters flank curls 
</text>
</listitem>
<listitem>
<text>
cloaks mounted blends darts lifted planting delivering sprout banks roots salt minter toast followed carter rivets glean adorned cresting roast stacker quilts packed dusts steam clasped signed frosted riveters trainer flowering inspected <bold> cleared </bold> clocks owner rained stormed work shields seasons boarded rounder walk chant owners fasten clocks beamed answer charms turned dusts pilot borrow harvest braid edits coaters rooters opening turning ink banks <emph> block hooked collect crowns hunting adapted hauler </emph> lands exporting <bold> blocks toasted pumped </bold> call pull flower trailed coverer cheers frost gather lister anchor entered walking cloak hoisted jump camp trained kicking cooking cleans weld lifter heats gild asking offering ordered wait shifted patterns carter planter sprouting borrower numberers dust attends chained waiter <bold> sails heaters decking learner signer handing </bold> pourers planking bucked yielded <bold> heats hammered </bold> mint coverer mill crafters rains followed opened nailer scouting rest patterner warms cook cleans farmers aim rolled planker floated answered enter <emph> waiter needed climbs wheelers twist picking </emph> borrow hunter crafter wondered anchored shifts repaired borders mounters coils borrowed shear hunting screen waiting <bold> painting chart <emph> wheels followed lasted clears </emph> </bold> heaters repairs repair filtered 
</text>
</listitem>
</parlist>
</listitem>
<listitem>
<parlist>
<listitem>
<text>
play called needer burned plants coating scouted 
</text>
</listitem>
<listitem>
<text>
anchorers beams credit collected leaned enterers learns deliver rest mints aim flowered smelt turns follow nails lasting drift cool round roamer offers picker <bold> flanks sand sorts </bold> inspected listers chant chalking record rained bolter sheared clasp landing smelter drain load stream beams collecting boils chants tested lights owners gleaned form rock welders drainers light orders talker greeters lookers burners braid lock lift nailing sailed shift tempered sheared crediter bank picker seed boil chalk landers welds salting wheels drain gilded broils coat hunts steamed hunter shear anchored yielding nailer greeter land seasoned coiler tinters decked comb decking borders bow sailers moorers launders bucks kicks launders carting mill block charmers track heats helped need lifts moorer launderer loading test jump look stocks laughers mints stain kicked stocker smelted adapts returned parks mirrors blocked tool crankers blend <emph> drains collecting </emph> filmer lasted credit sprouted boarding trails hauls salts talked drains earning asking camp import charts blooming renders warm wonders fastened gild braids folded inspect docks cloaks wonder looks curl drafting coilers listed steer camping seeds <emph> count look rounded milled chained </emph> kick kickers rivets heat patterns offers lands brews bolts fill drills flank carted camp frosts lighters charted chant sorted mounting beams adorn chart stocks draft park armers greeters warmed join mounting credited stains welds records looker storms drainers scouters earner record print blend comb piloter braided docked importing starts importer gild rolled block wondered blend designers charters clearing visits chain helpers quilters drift yielders hooking <keyword> shielded </keyword> coated turned laster filming inspected drill renderers drowns mark sailers sanders combers bank roamed boiling signing riveted jumps waiters play nail nails cloaked toasters ask nailer rounders seasons collected forming boarded stream sound seals pulled <emph> deliverer workers drifters </emph> wanderers followed aimers inspects drafter toasters load flank 
</text>
</listitem>
</parlist>
</listitem>
</parlist>
</description>
<happiness>6</happiness>
</annotation>
<quantity>1</quantity>
<type>Regular</type>
<interval>
<start>07/03/2001</start>
<end>08/02/2000</end>
</interval>
</open_auction>
<open_auction id="open_auction4">
<initial>102.77</initial>
<bidder>
<date>03/22/1999</date>
<time>03:10:08</time>
<personref person="person9"/>
<increase>3.00</increase>
</bidder>
<bidder>
<date>09/10/1998</date>
<time>08:40:24</time>
<personref person="person13"/>
<increase>34.50</increase>
</bidder>
<bidder>
<date>08/11/1999</date>
<time>09:32:31</time>
<personref person="person14"/>
<increase>4.50</increase>
</bidder>
<bidder>
<date>06/28/1998</date>
<time>17:41:27</time>
<personref person="person13"/>
<increase>13.50</increase>
</bidder>
<bidder>
<date>05/08/1998</date>
<time>19:22:53</time>
<personref person="person9"/>
<increase>15.00</increase>
</bidder>
<bidder>
<date>04/12/2000</date>
<time>19:40:33</time>
<personref person="person9"/>
<increase>3.00</increase>
</bidder>
<current>176.27</current>
<itemref item="item4"/>
<seller person="person10"/>
<annotation>
<author person="person10"/>
<description>
<parlist>
<listitem>
<text>
sign sifts trailed looks claimers clearer draft fills mint rain blockers wandering clasps drain guarded cleaning shift threader ordering accents borrowing drifts wanders roam bordered mounter exported called block flank help scout brands aimer blend temper fillers stocker claims blending turners crank point trailing board last armer packers loaded count link nest sign accent stream burn chalk gilders boards launder play sands export crafter cheer <keyword> banker pour stain pattern resting stain gather </keyword> shifter picker order cart visited pull <keyword> wonder flood gilded rooted importer craft adapter linking </keyword> bank wait camper returning mirrorer <emph> belts followed lifter mooring chalks </emph> smelt <keyword> plank hammer </keyword> gathered gilders 
</text>
</listitem>
<listitem>
<parlist>
<listitem>
<text>
hammers turned nails <keyword> lockers welds pick </keyword> packing roots stain returners adapted steering mint coater tester toast cloak riveting helped clasped fill fasten mount lifts decking camps adapter chaining <keyword> groomed chalked </keyword> storms clocks stainer wander nailers farm claimer seals lift borrow knocked salted darter carters 
</text>
</listitem>
<listitem>
<text>
counts design steamed wandered prints sails <emph> walked seeds wandered cook loads darters </emph> sealed mirrorers credits bowed streaming fastened gold call borderers resters buck <keyword> accent </keyword> collecter toast streamer roasted offer cooling filtering miller calling link grants laugh clocked nest tooled bow docked adapted wonder floater boarding duster planting learn <keyword> launder </keyword> delivers cooker wonderers visiter greets started answerers mirrorers numbered charter worked storm arm cloaks drafted sail trailed 
</text>
</listitem>
</parlist>
</listitem>
<listitem>
<text>
flank lists carters hammering threading floating wander turned beamer sanded chanting pilots repair sort harvested nested help wonders board chant pilots filters herding returns brewers dust drift dusting adorns cheerer 
</text>
</listitem>
<listitem>
<text>
nested crowned scout nester seater anchors chant <keyword> chanter <bold> pumpers folder borrowers </bold> </keyword> mirrors anchorer clear return rolls shields knocks yielded shifters arm leaners shear seals shielded glean offering wonder wanderers joins mended barkers claims stacked tinted banked heat flowers cloaks waited granted tool earners mailing roasters bucking deckers tempering chanters lighting works lighting climb banked hauls roamed stain twisters jumps belter glean loads pack collects learned importers sanded stocked marked visiting kicking mill needer cheers crowned dust bloomers rents hook roots menders borderer flowered filmer hunt played sounded exporting deliver paint mending trusts 
</text>
</listitem>
<listitem>
<parlist>
<listitem>
<text>
beam cheerer wheeled waiting quilted point inspect pump drowners darters chalk drown <emph> orders knocks </emph> shielded point lander visit melt bolt helps oiled crediters stream wonder brew filmed design crediter worked clearing charmed wait roast sander cloaker loader bankers dream clear loads float seats talks pumped deck <emph> knock resting climb smelt cranks camp </emph> bolt fold cheers order greeting mint melting camped mails help <emph> mail </emph> crown herded chained owns count forms combs frosting credits smelt count grants pumper hoists bolts <bold> borrow rooters lighted farmed roasting rented cranking talks seeds stock print <emph> drainers decked borders sand folded piloting laughed </emph> </bold> trains scouters melter paints floating crests mooring tool moor <keyword> tinting trust screens collect renders </keyword> cheer fillers flowered seasoned helping trusting enterer worked walk curls cover signing loads adorn wander waited filter ask steamed picking drafter charm guarders crediter flower recorder sort asking deliver crafted coil belter <bold> credited banking minted roots accent </bold> jumper pourer dockers guarding accenting hunt deckers accenting broil number arms steam farm inks list turn soldered opener attend launders crafts shielded gilds nailed <emph> storms </emph> borrowed walker cranked tended hoist clears kicks rounders filter buck anchorers nest crank walk <emph> climbed clear </emph> farm bolting wondered owns knocker filled melters join floated yielders answers bower covering shielded banking list flower tends yields offer rolled lasting steerer storms farm scouter mint crank stocked exports earned need rain borrows called crafting shift gatherer coat cleaner visit mirrorers warmer combs recorder stamps looker follow mirroring needers imports appearer rained brewer lockers stamps hunt plank camps <emph> arm nests cookers greeted joiner </emph> shifting crank seated shield mirror quilting tends offer boil smelted crowners season nester trusts answering deliver borrowers guarders cleared accenters designed appeared jump clocks hunts sounded picks editers rent wander charmer shifting storm climb comb joins claimers coat toasted belters hander gleaned plank roams blends stamper gold sand armed lifts grooms lifted follows hoists repairer looks kicker drift riveted boiler 
</text>
</listitem>
<listitem>
<text>
inspect adapter turns sailed quilters tend walkers gleaned sealing nailed walked number trusters dreaming claims picks <keyword> offerers knocker bolted storms charts accent </keyword> tool hooked frosted warms seals screens seals <bold> designing lists floated sailers played gathered pumped </bold> steams floater leans blocked <keyword> streamers sealing </keyword> numberers clasping gilds minted claim bow smelts belt staining granted belt talk attended combs inspecter asker rested blocker opened visiting coat borders gild counting laugh folder cranker clocking list counters nest trainers wandered rent lighting link joined soldering floods cloak fastened chalked rolled learned border clock ivory clasps belters learner crown coated collecter cheers frost coaters <bold> joined trusted clasped frosted </bold> chart docked bow combed nests adorned mails accenter accented scouters crafts trainers exporters clock shears cookers charting wander shift gleaner edit bark craft seal twisters lights combed formed painted hook chainers steamer rocks rounded coil recorded seat crown lifts inked shift coat warmers chalked smelt borrower docker glean clears knock seeded wondering covers thread fastener filter steer walnut blockers plants play sprouts edited dreams chanters asks mends clocks aims bowing charm pull roasted curling dusted boards nails groomers riveter tracked crest wanderers block burn steams climbed delivers editer <bold> leaners drillers designer signer shield cresters </bold> herd clean roams appearers frost chalks dreamer talked point flooded harvested own frosting design broil pulls turn owns sail salts scouts melted cooking drainer dart delivering craft start crests 
</text>
</listitem>
<listitem>
<text>
counted gleaned hand caller follow handed floated load pattern grooms adapter train trained inspecters rounders mints helped sprouting orderer crafts seeded buck bowed floating cover guarded shields gilders salt tender chalked gatherer filterer cloaks needs designers sanded flood attenders farm seats duster formed lights salted cloakers work smelters bordered nested walnut flowered cloaks filmed braids earners linked pointer mailers arm print prints cook filterer <bold> aimers hammer visited roamer floated </bold> camp guarder darted harvest form training claiming imported mooring pulled visit wanders drill clear clears rockers farm warmed crested edited minter arms learns oiling return counters cheer chain claims exports coolers steamer beaming melt pumps charters piloters herd boil formed cooker campers packers picked attended float seed owns buckers seals quilting inker tooled handing gather flood joiners work sprouted visited fold stocking cart flowered <emph> play </emph> round grooms deliverers helper stocked drowned storm tools cheerer pack accent knocks cranking designed hunt credited inspect yielded 
</text>
</listitem>
<listitem>
<text>
carted combed roast calling smelt worker nests adapts offered 
</text>
</listitem>
<listitem>
<text>
greets curling steer miller herding minted bower sail cool trackers seasoned blender crafting roasters look braid sand granters flank 
</text>
</listitem>
</parlist>
</listitem>
</parlist>
</description>
<happiness>5</happiness>
</annotation>
<quantity>1</quantity>
<type>Featured</type>
<interval>
<start>03/24/1999</start>
<end>04/20/1998</end>
</interval>
</open_auction>
<open_auction id="open_auction5">
<initial>9.15</initial>
<bidder>
<date>07/26/1999</date>
<time>03:47:35</time>
<personref person="person16"/>
<increase>34.50</increase>
</bidder>
<current>43.65</current>
<privacy>No</privacy>
<itemref item="item5"/>
<seller person="person11"/>
<annotation>
<author person="person12"/>
<description>
<text>
loaded follow coil started plank sprouters waiters rain cooker harvest quilting docked greet clears broil <bold> drillers lift </bold> wheelers playing soldered count cooker groomed hooks streamed hunting trail chalking stamping workers buck openers inspecting coil heaters cart bowed mending lasted shielder pickers sorter stamper knock brewer pourers anchors coating trailing wanderer link appear tool fastens floated grooms adorned mount braid <bold> hunt heat seal trains seeding tend nailed tends flanks accent helpers <keyword> miller hunter heater training mirrorer dusters decks </keyword> </bold> callers turner blooming hauler order credit borderer walnut haul anchors orderers leaned sands smelted laster fastening <keyword> haul clean draining piloted played </keyword> parkers rocks seat rain blend visiters visit shifting playing floating truster returned edits piloting cooked burners groomed pumping loaders enter gatherer filter needing <emph> guarder </emph> talk lighters roast dock moor owned flood lister groomed lighter kick calls tint offer stock lists parking grooms printing drowned stacked hooking charmed visit hoists <keyword> linked </keyword> sound join burn coated gild cover seated enter dust lock collecting screen roamed accent import roasts loaders needer belting numbered shear claimer rocks play cheer delivered picked packs borrowers packed climbs stormers export 
</text>
</description>
<happiness>6</happiness>
</annotation>
<quantity>1</quantity>
<type>Featured</type>
<interval>
<start>10/14/1998</start>
<end>01/24/1999</end>
</interval>
</open_auction>
<open_auction id="open_auction6">
<initial>96.36</initial>
<bidder>
<date>07/10/2001</date>
<time>16:03:09</time>
<personref person="person19"/>
<increase>7.50</increase>
</bidder>
<bidder>
<date>03/25/2001</date>
<time>23:09:24</time>
<personref person="person7"/>
<increase>16.50</increase>
</bidder>
<current>120.36</current>
<privacy>No</privacy>
<itemref item="item6"/>
<seller person="person14"/>
<annotation>
<author person="person19"/>
<description>
<text>
steering bark own record cheered flanked heated gilders seat warmed inspecters lighted call beamer darters shearers knock milled look porcelain print mints broiler combers learn oil lasted <keyword> broil start borrow <emph> number heat dust nests </emph> </keyword> import crests rainers recording links pours floats mark dreams lock float <bold> adapts open </bold> roller belter roam rendered crests carters seed warm clearer bucked stamp flank painted working curling dart sheared learning stock trails crowned tests staining rolls mend broils wheelers stamp grooming ivory cover edit bordering bolt belting patterning turner decker hauling bolting flooded gathered heaters pump roasts light rendering drills pourers <emph> launderer </emph> plank combing appeared leaner filled trusted renderer cheered nailed minter covers talks adapting rocked tempers screens sails works warmed blend rested lockers broil burn rocks tool filterers planked jumping rocks cookers help clears bank light seat shear scouter barked films flankers knocker record hammer border dreamed pulled <emph> pumped salters importer fold brew hooks sprouted </emph> coating walked arms coil cranks hunt wandered drills roots mailer rooter borrowing borrowers bolting follow oiler tinted chaining rendered covers braids shielded kick craft drafted paint belting tempers bloomed curler nailers filmers parked start joining roast blockers drown grants trains cooks gilded curler tests stacks roast trails greeted brewer herd mooring melted roamers tints frost edit stacks shift dockers handed gilded trust render warmers floated talked rendered kickers start belted dock dock bolted braids rocked carting clears aims played boiled blocked testing <keyword> park </keyword> shield trusts solderers floaters drowns rains seeded tooled drifter flowerers wheel 
</text>
</description>
<happiness>10</happiness>
</annotation>
<quantity>1</quantity>
<type>Regular</type>
<interval>
<start>06/25/2001</start>
<end>08/08/2000</end>
</interval>
</open_auction>
<open_auction id="open_auction7">
<initial>232.20</initial>
<reserve>471.36</reserve>
<current>232.20</current>
<itemref item="item7"/>
<seller person="person12"/>
<annotation>
<author person="person6"/>
<description>
<text>
rented cooler loaders testers opens clean lookers offers dreamed yields printing crown link bark welds talking floats order bucker fills yielding banks hunted granted granted offers resters seal sift attends cheer barks frost seeder sort ink working hook sifted 
</text>
</description>
<happiness>1</happiness>
</annotation>
<quantity>1</quantity>
<type>Regular</type>
<interval>
<start>09/19/1999</start>
<end>11/18/1998</end>
</interval>
</open_auction>
<open_auction id="open_auction8">
<initial>94.18</initial>
<reserve>443.58</reserve>
<bidder>
<date>10/26/1998</date>
<time>00:01:41</time>
<personref person="person9"/>
<increase>10.50</increase>
</bidder>
<current>104.68</current>
<itemref item="item8"/>
<seller person="person5"/>
<annotation>
<author person="person9"/>
<description>
<text>
warm sailed seal cookers yield mounter lock flank count crester mends parks blockers shift hunter plant tended hander bloomed charm signed mill 
</text>
</description>
<happiness>4</happiness>
</annotation>
<quantity>1</quantity>
<type>Regular</type>
<interval>
<start>11/16/1999</start>
<end>07/11/1998</end>
</interval>
</open_auction>
<open_auction id="open_auction9">
<initial>255.48</initial>
<reserve>329.56</reserve>
<bidder>
<date>02/08/2001</date>
<time>16:46:17</time>
<personref person="person20"/>
<increase>16.50</increase>
</bidder>
<bidder>
<date>03/01/1999</date>
<time>17:27:52</time>
<personref person="person4"/>
<increase>9.00</increase>
</bidder>
<bidder>
<date>09/28/2001</date>
<time>01:16:27</time>
<personref person="person3"/>
<increase>3.00</increase>
</bidder>
<current>283.98</current>
<itemref item="item9"/>
<seller person="person10"/>
<annotation>
<author person="person19"/>
<description>
<text>
tooled tending records lifts roaster climb calls tenders brew trail lifters borrows pours repairs cools earners steamers steamed nailed plays gathers anchors accenting wonder solder clears patterned enterers banks hammerers cooler pouring trusters hander clasp chalkers jumper <emph> test cooked dream beamed former signing drilled claimers dust dart </emph> planted clock chain planked cover poured campers lockers curling rounders edited filterer heat cloaked guard camping attends drill offerer tinted looking gathered hoisted cheering bark greeting offer laugher planked roasted adapt helped filmed stacks seated branded dockers rooting handed parker toasts cranks recorded offers hook dusts shielding mark crowners docking forms haul shifted attending need dust coat shifted quilts drain trainer shear point list filtered root pourer <bold> crank stack picking mender nailed needed looked warms </bold> dust braid gild aim quilted appear needing lights salt hand carter cover board seals pulled gilder greeter steerers light planted floater heated stamped stacked hunter waits moorer formed camp borrow flooded flood staining anchors helping adapts fills planker frosts exporter offerer mirror design trusting dreamed silver park lands rooter groom forms pick entering herds <keyword> edited planted gleaned </keyword> glean adapt walks order boards tooled kick exporting sealed roll float starters drifters coils cloak accenting followers gilded coated pack rested decker knockers yielders wonders hauled folds <keyword> brand riveter curls parker </keyword> pickers stocker pumps talker <emph> turns lifts accent <bold> sift collect cranks </bold> </emph> amber beam wonderers stamping pours brew cloaked wheels knocker bows cover testers darted rained groomers drafted boil streamed dreams crafted lifters carters salted seeding hoist landers callers lasting borrow stormer knocker gild blends adapting join guards cheers docked helper drainers oils wonder delivering cheer cheerers sailed walker own burners milling fasten boiling rain talkers coater cooked riveted oiled grooms wheeling bordered chart borrow screened enter forming rounder lean films flooder deliverers sorts mills flanker signers gilds drowned flanking borders plays charmer rain pick wonderers mill shield appear jump stacked rest draft counted carts lists park flooded test trust handed 
</text>
</description>
<happiness>9</happiness>
</annotation>
<quantity>2</quantity>
<type>Featured</type>
<interval>
<start>08/01/2001</start>
<end>04/06/2000</end>
</interval>
</open_auction>
</open_auctions>
<closed_auctions>
<closed_auction>
<seller person="person15"/>
<buyer person="person8"/>
<itemref item="item10"/>
<price>38.36</price>
<date>07/06/2000</date>
<quantity>1</quantity>
<type>Featured</type>
<annotation>
<author person="person3"/>
<description>
<parlist>
<listitem>
<text>
bordering walked coolers answer guard chain cookers tending riveting pulled belts hoisted credit rains roam follows importing roaming returners pointers streamers collecters attended entered tooled herding farmer wonder blockers gilds shift rounder kicks threading roams comb dusted packed park beam smelts attended 
</text>
</listitem>
<listitem>
<text>
sailed works boiling gilded yielders inspecting filters solder stamp drifters trusters test return tests drifted oil launders charmed tests belt jump inked flowers asks pour sanded salted answer flank laugh tracker sprouts float charm cloaks herder resting recorder roots pumps talks sanded gilders coils pumped entering need floater hooked offerers screens looking sail needs mirror ink nest beaming drill turn returners repair trust milling moorer harvesting frost rounds heats kick flank quilt burned offerer cleaner calls riveting hunted scouts soldered mirroring order appearer roasters pumper importing mount jumped carting turning harvest asks flood salter <emph> shears dusted borrower walk played </emph> needers granted camper nail tint filtered harvests poured hoist follow haul blend bankers belted blend <bold> herding melters nail flower trusting crediting coat </bold> cloaked test offer appear hauled <emph> borders pointers dream pullers gleaned returners returned designers </emph> drilled designs pattern signer trailed stormed guard chants broiled anchoring credit cleaned screeners floats appear welded steams test drains order shifts broilers darters aims landing pull <keyword> cook offers <emph> oiling sealing mending cranker tend gathered </emph> </keyword> repairs flanks brewers owned curls 
</text>
</listitem>
<listitem>
<text>
appear accented laughed crest landing renderers cloak appears <bold> tinted repairs clearer tend chalked mount cart dusted hammered counting haul delivers bowing roasters pack </bold> planters clean boil salter harvested lifters crafters blending chart coiling follow scouted buckers started steams locks filterer chalkers stock joiner rested oils ink caller heat charters grant broiler coats piloter nailed charts smelting seeded players rounding shears sorted loads mail farm camps heat sounders hoists shielded board crown drill park calls record sail flanked moors pulling loaded list cheered brewers asking toasted flowerer gilded tooling owns wheel boiled chanters darts quilt mints needed warm wanders forms sealed knocked hunter wandering lean 
</text>
</listitem>
</parlist>
</description>
<happiness>3</happiness>
</annotation>
</closed_auction>
<closed_auction>
<seller person="person9"/>
<buyer person="person7"/>
<itemref item="item11"/>
<price>172.90</price>
<date>08/04/2001</date>
<quantity>1</quantity>
<type>Featured</type>
<annotation>
<author person="person10"/>
<description>
<text>
list seeds mark edits walk dusted barking bordered film forms signing playing steer quilting collect count buck inks claim importing forms belters sprouting 
</text>
</description>
<happiness>5</happiness>
</annotation>
</closed_auction>
<closed_auction>
<seller person="person14"/>
<buyer person="person13"/>
<itemref item="item12"/>
<price>244.47</price>
<date>04/27/1998</date>
<quantity>1</quantity>
<type>Featured</type>
<annotation>
<author person="person3"/>
<description>
<parlist>
<listitem>
<text>
drained buck boiled melter seeds sand filter plant returned hammer mails needed silver seeded inked designers helped track seed 
</text>
</listitem>
<listitem>
<text>
hammer dart shielding weld works talkers fastened crowners block bolt 
</text>
</listitem>
</parlist>
</description>
<happiness>5</happiness>
</annotation>
</closed_auction>
<closed_auction>
<seller person="person12"/>
<buyer person="person12"/>
<itemref item="item13"/>
<price>69.30</price>
<date>06/12/1998</date>
<quantity>1</quantity>
<type>Featured</type>
<annotation>
<author person="person7"/>
<description>
<parlist>
<listitem>
<text>
bow steamed jumps coated nailer land season 
</text>
</listitem>
<listitem>
<text>
moorers adapts chalk inking coolers crafters help sailers barkers steam combs toasts stained coiling nailers toasts plant broil linkers sprouters braider folders mount rock recorded brander wait silver marker owners wheels drowned roamers curlers drafts shifted pointed soldered turners rolls needers rooted borrowing edit broil charms painting seating pulled board warmed appear wheels sealed herd smelting paints films edits <emph> plants stacker camps wandered anchor seasoned screen land lifts <bold> trust shift shielders </bold> </emph> mirrorers twisters hook working nailed wandered resters waits clasp bloomed hoists fastens gild streamed harvesters inkers deliver puller farmers credit rain rent warm <bold> test </bold> gatherers aims plankers clears attended harvesting covers flanks steered lean guarders flooded gathered pickers landed bucks clasped ink adorned combed 
</text>
</listitem>
</parlist>
</description>
<happiness>1</happiness>
</annotation>
</closed_auction>
<closed_auction>
<seller person="person2"/>
<buyer person="person10"/>
<itemref item="item14"/>
<price>1.31</price>
<date>06/13/2000</date>
<quantity>2</quantity>
<type>Featured, Dutch</type>
<annotation>
<author person="person6"/>
<description>
<text>
yields arm thread pulled hauled 
</text>
</description>
<happiness>2</happiness>
</annotation>
</closed_auction>
<closed_auction>
<seller person="person12"/>
<buyer person="person10"/>
<itemref item="item15"/>
<price>72.34</price>
<date>05/05/2000</date>
<quantity>1</quantity>
<type>Featured</type>
<annotation>
<author person="person16"/>
<description>
<parlist>
<listitem>
<text>
trust harvested adorned trailing sound smelts docking farms clasping laughed lifts talk joined warms cool pulled burn leaners kickers testing herded braid bolt <keyword> kicker locked warm list bolting wander </keyword> sail drainer deliver ask listed open track crankers sound nail helper collects opened farmer leaner turning players visited tending designs walnut repairs miller guards heat mounts learned sounder cloak packed steers curled flowering planter stream seeders jumps cheerers repaired pumps rocker joined drafts film melt pour fold twister braid attend inks trail locks crown blocks hooker gather drain burn walks orders border imports crankers learn testing cranker rock stormed blended open walks herded wondered seasoners 
</text>
</listitem>
<listitem>
<parlist>
<listitem>
<text>
leaner banks lists pointed seeder streams lighted roasting seasons crown 
</text>
</listitem>
<listitem>
<text>
exported threaded dock sorts banked anchoring numbered blocks collect adorn floaters streamed accented joins launder asks rock paint planted attending harvest pour carts herding grooming collects warmer 
</text>
</listitem>
</parlist>
</listitem>
<listitem>
<text>
owners <bold> fasteners </bold> dream tester returns deliver trusters stacks helping <emph> pointer scout </emph> planted gleaned lighter counts listing mirrors wonderer climb bucked return pilot blends dream sifting patterns borrower patterner melted riveted jump granted 
</text>
</listitem>
</parlist>
</description>
<happiness>8</happiness>
</annotation>
</closed_auction>
<closed_auction>
<seller person="person10"/>
<buyer person="person12"/>
<itemref item="item16"/>
<price>11.50</price>
<date>01/27/1998</date>
<quantity>1</quantity>
<type>Regular</type>
<annotation>
<author person="person3"/>
<description>
<text>
looked farm tinters records chalk darted decks docked boarder <emph> talks clocking fills landed planker coverer bark lean screen </emph> joins appears helpers shifts minter gathers asked nest greets blocking rendered seed numbered chart counting planks cart tends sprout grooming signer seed borders grants chanted brew sifting carted mend melted curls hauled quilts inked groom floated drills roasted <keyword> bolted beamed roll twists frost </keyword> printer packed pointers crests talked called picks rockers gleans hauls arm toast stacked cool chalk bolter farms painted crowns form nailers smelted point asks beams tempered roamed darting storming hoister decked resters flood roams light sort pumped edit sounded menders belt warms mends rounded repairer delivered accenter clasps coated herd delivered fill hoist roaster flooders mail blending returns drifted belt marks tends start rolls talks quilted borrows attender twist calls knocked roaster credits frost collected <emph> tempered chanted blocker riveters braids gathered attend </emph> gleans seeders yield brand solders 
</text>
</description>
<happiness>8</happiness>
</annotation>
</closed_auction>
<closed_auction>
<seller person="person11"/>
<buyer person="person8"/>
<itemref item="item17"/>
<price>140.06</price>
<date>01/08/1998</date>
<quantity>1</quantity>
<type>Regular</type>
<annotation>
<author person="person15"/>
<description>
<parlist>
<listitem>
<text>
design clasps floats sorted guarding enterer joined sail cooker rolled play pump herders salt mint test drains adapt clear lasted record mailers coaters streamed farmers 
</text>
</listitem>
<listitem>
<text>
steamed joiners velvet importers stain trail roam ordered pilot walked kicker drafts moor ink quilts cranking coiled coats threading drowned filter anchoring harvesting tool answering coilers talking heated clasps draft wanderers needer grants renderer tempered delivers <keyword> mended designed </keyword> barks shield roam toasts camp list tinting groomed exported talk ivory turner sounded kickers appearing fastening frosters burner adapt answer heated wonder boils clean learn drown crest frosted armers signing own works comber turn repairs knocker sorters borrows welding belting gathers coil ask rained 
</text>
</listitem>
<listitem>
<parlist>
<listitem>
<text>
order attended charm mill answers comber <keyword> salt camper lifts <emph> drowns </emph> </keyword> greet rocked turner inks hauled record flanks crank sifts pourers millers play nests patterned joiners campers broil quilts shears shielded flank cooked trail prints repair start mailed asked credits drowned dusting stormed order mailers tend sprouting driller moor roll designer herd farmed drown clear flowerers beamed crowned needer grant rocks starts chanter <emph> sails clearing pointer filtering counter <keyword> pourer chalkers guarder warms </keyword> </emph> lock accents gathered asked decked cloaked cleans forms lighters roasts crafted pattern beams pumped yield inspect shears laundered comb inkers <keyword> lifts <emph> grants earned smelted </emph> </keyword> shears docked hoist threaders rollers roams melted 
</text>
</listitem>
<listitem>
<text>
pourer enters launder drafters deliver belted crester mills <bold> chainer smelts stream <emph> export </emph> </bold> banker barker drown branded boarder pointers braided crested accenter drowner cranked wandering haul bank stream borrow light quilts help belted toast cloaker amber records mill <keyword> truster </keyword> tend <bold> wheeler painters </bold> pack talks tinters appears kicked cleaned needed combed renders gatherer paint filling flowered mint crowned amber coils claim drifted asks bucks harvesters work melts steamers blooming welder greeter works branding burner hunted drillers aimers seed inking smelters asked inspecting accenters flowers brews docks resting sift welder flooded smelt darts roll scouted nest tending painted carted played <keyword> cheered </keyword> locked frost tempers form salting yielding drifting paint rivet armer <bold> curl appeared hander filtered </bold> shifts record tool resting bolt temper steered nests beamers solders steaming melted streaming appear accent rocked join stormers moor beam bowers park designs dusts mailers clocker belts following land blending melted bucks tooler curls pumped points crediter enters cool melt signs collecters covers drowner charm streamed tested repairers thread cooked starts crests banks camps mills leaned cranked climber <keyword> thread wheeled sort </keyword> park wander sound steam earners flower pour rained heater chalk thread tool drift locked chains hauls blend bolted recorded darts charmer seal smelts land hook stamp gild collect cloak credited work leans belted bank roller decked drainer covered light laster decks lean export banker <keyword> forms branded weld draft pulled warmer collected mailed linkers </keyword> aims <emph> learner trailing adapt </emph> roasts mender locked rock order buckers aims broils pull clockers pick dusted farm patterning clasped <emph> pump </emph> draft cheers hooking inker quilts fill belts frosts land start boils silver bolts gilds planker talks paints quilted stacked drill rooter trains boards exporters land sail stainers collected filterers edit open decks launder stock attend wait stain stamped last importing sounding haul played visits hunters repairs crown bark broils grants looks cook wanders belt deliverer harvesting test shielding pull pulls own screens warmers seed parkers joiner pouring stain cranker crest streamer launderers lands editer coils stamps patterning tested sanded borrows tool design sorters inspecters turn harvesting blooming turn steamers link tests hammer inspected fasten accents blend rockers stacking pick cheers pack drain claimed rooted anchorer tinting drainer hoisted lighted streams tempers trail <emph> delivered hunts oil rooted ask asking chalk park frosted hand jumped lift </emph> stormed glean salters walker <emph> lifted sign drowns blocked talk parks offers drown test linking appearer wonders </emph> decked borrows <keyword> hunts gild stockers flooding points </keyword> seals tinter ink render lands quilter lifts wander wandered returner accents sounded designers tends return haul tracker pilots sounder 
</text>
</listitem>
</parlist>
</listitem>
<listitem>
<text>
carted charmed coats lifted packed trail form locking toasters claim flower 
</text>
</listitem>
</parlist>
</description>
<happiness>2</happiness>
</annotation>
</closed_auction>
</closed_auctions>
</site>
