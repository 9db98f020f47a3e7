//! The words and names that documents are made of.

use super::random::Random;

/// Words of running text: every stem with every ending, and a few rare words to search for.
pub struct Vocabulary(Vec<Word>);

/// A word and a space, padded so that copying one takes a single move.
struct Word {
    bytes: [u8; 16],
    length: usize,
}

impl Vocabulary {
    pub fn new() -> Vocabulary {
        let common = STEMS
            .iter()
            .flat_map(|stem| ENDINGS.iter().map(move |ending| format!("{stem}{ending} ")));
        let words = common.chain(RARE_WORDS.iter().map(|word| format!("{word} "))).map(|word| {
            let mut bytes = [0; 16];
            bytes[..word.len()].copy_from_slice(word.as_bytes());
            Word { bytes, length: word.len() }
        });
        Vocabulary(words.collect())
    }

    #[inline]
    pub fn append_any(&self, random: &mut Random, out: &mut Vec<u8>) {
        let word = random.pick(&self.0);
        let end = out.len() + word.length;
        out.extend_from_slice(&word.bytes);
        out.truncate(end);
    }
}

#[rustfmt::skip]
const ENDINGS: &[&str] = &[
    "", "", "", "s", "s", "ed", "ed", "ing", "er", "ers",
];

#[rustfmt::skip]
const RARE_WORDS: &[&str] = &[
    "gold", "silver", "amber", "ivory", "velvet", "walnut", "porcelain", "antique",
];

#[rustfmt::skip]
const STEMS: &[&str] = &[
    "accent", "adapt", "adorn", "aim", "anchor", "answer", "appear", "arm", "ask", "attend", "bank",
    "bark", "beam", "belt", "blend", "block", "bloom", "board", "boil", "bolt", "border", "borrow",
    "bow", "braid", "brand", "brew", "broil", "buck", "burn", "call", "camp", "cart", "chain",
    "chalk", "chant", "charm", "chart", "cheer", "claim", "clasp", "clean", "clear", "climb",
    "cloak", "clock", "coat", "coil", "collect", "comb", "cook", "cool", "count", "cover", "craft",
    "crank", "credit", "crest", "crown", "curl", "dart", "deck", "deliver", "design", "dock",
    "draft", "drain", "dream", "drift", "drill", "drown", "dust", "earn", "edit", "enter", "export",
    "farm", "fasten", "fill", "film", "filter", "flank", "float", "flood", "flower", "fold",
    "follow", "form", "frost", "gather", "gild", "glean", "grant", "greet", "groom", "guard",
    "hammer", "hand", "harvest", "haul", "heat", "help", "herd", "hoist", "hook", "hunt", "import",
    "ink", "inspect", "join", "jump", "kick", "knock", "land", "last", "laugh", "launder", "lean",
    "learn", "lift", "light", "link", "list", "load", "lock", "look", "mail", "mark", "melt",
    "mend", "mill", "mint", "mirror", "moor", "mount", "nail", "need", "nest", "number", "offer",
    "oil", "open", "order", "own", "pack", "paint", "park", "pattern", "pick", "pilot", "plank",
    "plant", "play", "point", "pour", "print", "pull", "pump", "quilt", "rain", "record", "render",
    "rent", "repair", "rest", "return", "rivet", "roam", "roast", "rock", "roll", "root", "round",
    "sail", "salt", "sand", "scout", "screen", "seal", "season", "seat", "seed", "shear", "shield",
    "shift", "sift", "sign", "smelt", "solder", "sort", "sound", "sprout", "stack", "stain",
    "stamp", "start", "steam", "steer", "stock", "storm", "stream", "talk", "temper", "tend",
    "test", "thread", "tint", "toast", "tool", "track", "trail", "train", "trust", "turn", "twist",
    "visit", "wait", "walk", "wander", "warm", "weld", "wheel", "wonder", "work", "yield",
];

#[rustfmt::skip]
pub const GIVEN_NAMES: &[&str] = &[
    "Ada", "Aiko", "Amara", "Anders", "Anika", "Arjun", "Astrid", "Bao", "Beatriz", "Bruno",
    "Carmen", "Chidi", "Clara", "Dagny", "Dario", "Devi", "Edith", "Elif", "Emeka", "Enzo", "Farah",
    "Felix", "Freya", "Goran", "Greta", "Hana", "Hassan", "Hugo", "Ilse", "Imani", "Ines", "Ivan",
    "Jonas", "Jun", "Kamala", "Kenji", "Kofi", "Lars", "Leila", "Lucia", "Malik", "Marta", "Mateo",
    "Mei", "Milan", "Nadia", "Nils", "Noor", "Olga", "Omar", "Paolo", "Priya", "Quentin", "Rafael",
    "Rosa", "Sanna", "Sergei", "Tariq", "Tomas", "Uma", "Vera", "Wei", "Yara", "Zofia",
];

#[rustfmt::skip]
pub const SURNAME_STARTS: &[&str] = &[
    "Al", "Bar", "Bel", "Cas", "Dor", "Dun", "El", "Fal", "Gar", "Hal", "Hol", "Ib", "Jan", "Kel",
    "Kor", "Lan", "Mar", "Mor", "Nor", "Ol", "Pen", "Quin", "Ran", "Ros", "Sal", "Tor", "Ul", "Van",
    "Wes", "Yar", "Zan",
];

#[rustfmt::skip]
pub const SURNAME_MIDDLES: &[&str] = &[
    "", "", "a", "e", "i", "o", "an", "el", "in", "or",
];

#[rustfmt::skip]
pub const SURNAME_ENDS: &[&str] = &[
    "berg", "by", "dal", "dez", "ford", "gan", "ham", "ko", "ley", "mann", "mont", "ni", "ra",
    "rez", "ric", "sen", "ski", "son", "stad", "ton", "va", "wick",
];

#[rustfmt::skip]
pub const HOSTS: &[&str] = &[
    "acorn", "alder", "aspen", "birch", "cedar", "elm", "fern", "hazel", "heath", "holly", "larch",
    "linden", "maple", "moss", "oak", "pine", "reed", "rowan", "willow", "yew",
];

#[rustfmt::skip]
pub const CITIES: &[&str] = &[
    "Accra", "Adelaide", "Albany", "Antwerp", "Austin", "Bergen", "Bilbao", "Boise", "Bologna",
    "Boston", "Busan", "Calgary", "Chennai", "Cork", "Cusco", "Dakar", "Dayton", "Denver", "Durban",
    "Fresno", "Gdansk", "Geneva", "Graz", "Hanoi", "Hobart", "Izmir", "Kyoto", "Leeds", "Leipzig",
    "Lima", "Lyon", "Madison", "Memphis", "Mombasa", "Nantes", "Oakland", "Omaha", "Osaka", "Oulu",
    "Perth", "Porto", "Quito", "Recife", "Reno", "Riga", "Rosario", "Salem", "Seattle", "Tampa",
    "Tartu", "Toledo", "Tucson", "Tulsa", "Turin", "Utrecht", "Valencia", "Wichita", "Zagreb",
];

#[rustfmt::skip]
pub const PROVINCES: &[&str] = &[
    "Alabama", "Alaska", "Arizona", "Colorado", "Florida", "Georgia", "Idaho", "Iowa", "Kansas",
    "Maine", "Montana", "Nevada", "New Mexico", "New York", "Ohio", "Oregon", "Texas", "Utah",
    "Vermont", "Virginia", "Wyoming",
];

#[rustfmt::skip]
pub const COUNTRIES: &[&str] = &[
    "Argentina", "Australia", "Austria", "Belgium", "Bolivia", "Brazil", "Canada", "Chile", "China",
    "Colombia", "Costa Rica", "Croatia", "Denmark", "Ecuador", "Egypt", "Estonia", "Ethiopia",
    "Fiji", "Finland", "France", "Germany", "Ghana", "Greece", "Hungary", "Iceland", "India",
    "Indonesia", "Ireland", "Italy", "Jamaica", "Japan", "Jordan", "Kenya", "Latvia", "Malaysia",
    "Mexico", "Mongolia", "Morocco", "Nepal", "Netherlands", "New Zealand", "Nigeria", "Norway",
    "Peru", "Poland", "Portugal", "Romania", "Senegal", "Singapore", "South Africa", "Spain",
    "Sri Lanka", "Sweden", "Switzerland", "Thailand", "Tunisia", "United Kingdom", "Uruguay",
    "Viet Nam", "Zambia",
];
