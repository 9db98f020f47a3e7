//! Names for columns that databases can tell apart.

use foldhash::{HashMap, HashSet};

/// A column that has got another name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Renamed {
    /// The name of its field.
    pub from: String,
    /// Its own.
    pub to: String,
}

/// Adds `#2`, `#3` and so on to each name that differs from an earlier one in letter case at most.
pub(crate) fn make_distinct(names: &mut [String]) -> Vec<Renamed> {
    let mut taken: HashSet<String> = names.iter().map(|name| without_case(name)).collect();
    let (mut numbers, mut renamed) = (HashMap::<String, usize>::default(), Vec::new());
    for name in names {
        let number = numbers.entry(without_case(name)).or_default();
        *number += 1;
        if *number > 1 {
            while !taken.insert(without_case(&format!("{name}#{number}"))) {
                *number += 1;
            }
            let from = std::mem::replace(name, format!("{name}#{number}"));
            renamed.push(Renamed { from, to: name.clone() });
        }
    }
    renamed
}

/// Some readers compare names in lower case and some in upper case, where `ß` is `SS`.
fn without_case(name: &str) -> String {
    name.to_lowercase().to_uppercase()
}
