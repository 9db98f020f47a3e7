//! Reads a profile from the files that the AWS tools keep.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::error::{Result, S3Error};

/// The settings of a profile, by their names in lower case.
pub type Profile = BTreeMap<String, String>;

/// The profile `name`, if a file has it. `variable` looks into the environment.
pub fn read(name: &str, variable: impl Fn(&str) -> Option<String>) -> Result<Option<Profile>> {
    let mut profile: Option<Profile> = None;
    for (named, usual) in
        [("AWS_CONFIG_FILE", "config"), ("AWS_SHARED_CREDENTIALS_FILE", "credentials")]
    {
        let usual = || Some(std::env::home_dir()?.join(".aws").join(usual));
        let path = variable(named).map(PathBuf::from).or_else(usual);
        let Some(path) = path.filter(|path| path.exists()) else { continue };
        let bytes = std::fs::read(&path)
            .map_err(|error| S3Error::other(format!("cannot read {}: {error}", path.display())))?;
        if let Some(found) = section(&String::from_utf8_lossy(&bytes), name) {
            profile.get_or_insert_default().extend(found);
        }
    }
    Ok(profile)
}

fn section(text: &str, name: &str) -> Option<Profile> {
    let (mut profile, mut is_inside) = (None::<Profile>, false);
    for line in text.trim_start_matches('\u{FEFF}').lines().map(str::trim) {
        if let Some((title, _)) = line.strip_prefix('[').and_then(|line| line.split_once(']')) {
            let title = title.trim();
            is_inside =
                title.strip_prefix("profile ").unwrap_or(title).trim().trim_matches('"') == name;
            profile = profile.or(is_inside.then(Profile::new));
        } else if let Some(profile) = profile.as_mut().filter(|_| is_inside)
            && !line.starts_with(['#', ';'])
            && let Some((key, value)) = line.split_once(['=', ':'])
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
            assert_eq!(found.is_some(), !expected.is_empty());
            let found = found.unwrap_or_default();
            assert_eq!(
                found.iter().map(|(key, value)| (&**key, &**value)).collect::<Vec<_>>(),
                expected
            );
        }
    }
}
