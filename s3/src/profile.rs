//! Reads a profile from the files that the AWS tools keep.

use std::collections::BTreeMap;
use std::path::PathBuf;

/// The settings of a profile, by their names in lower case.
pub type Profile = BTreeMap<String, String>;

/// The profile `name`, which is empty if no file has it. `variable` looks into the environment.
pub fn read(name: &str, variable: impl Fn(&str) -> Option<String>) -> Profile {
    let text = |named: &str, usual: &str| {
        let usual = || Some(std::env::home_dir()?.join(".aws").join(usual));
        let path = variable(named).map(PathBuf::from).or_else(usual);
        path.and_then(|path| std::fs::read_to_string(path).ok()).unwrap_or_default()
    };
    let mut profile = section(&text("AWS_CONFIG_FILE", "config"), name);
    profile.extend(section(&text("AWS_SHARED_CREDENTIALS_FILE", "credentials"), name));
    profile
}

fn section(text: &str, name: &str) -> Profile {
    let (mut profile, mut is_inside) = (Profile::new(), false);
    for line in text.trim_start_matches('\u{FEFF}').lines().map(str::trim) {
        if let Some((title, _)) = line.strip_prefix('[').and_then(|line| line.split_once(']')) {
            is_inside = title.strip_prefix("profile ").unwrap_or(title).trim() == name;
        } else if is_inside
            && !line.starts_with(['#', ';'])
            && let Some((key, value)) = line.split_once('=')
            && !value.is_empty()
        {
            profile.insert(key.trim().to_ascii_lowercase(), value.trim().into());
        }
    }
    profile
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_section_is_found_by_either_title() {
        let text = "\u{FEFF}[default]\r\nregion = a\r\n# key = no\r\n[profile work] ; mine\nRegion=b\ns3 =\ntoken = c==\n";
        for (name, expected) in [
            ("default", &[("region", "a")][..]),
            ("work", &[("region", "b"), ("token", "c==")]),
            ("other", &[]),
        ] {
            let found = section(text, name);
            assert_eq!(
                found.iter().map(|(key, value)| (&**key, &**value)).collect::<Vec<_>>(),
                expected
            );
        }
    }
}
