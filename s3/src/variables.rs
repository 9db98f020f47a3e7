//! The `AWS_*` variables of the environment.

use std::collections::BTreeMap;

/// Those that have a value. It has no `Debug`, since it holds the keys.
pub struct Variables(pub BTreeMap<String, String>);

impl Variables {
    pub fn of_process() -> Self {
        let variables = std::env::vars_os().filter_map(|(name, value)| {
            // A value that is not text must not count as absent.
            Some((name.into_string().ok()?, value.to_string_lossy().trim().to_owned()))
        });
        let set = variables.filter(|(name, value)| name.starts_with("AWS_") && !value.is_empty());
        Self(set.collect())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    pub fn first(&self, names: &[&str]) -> Option<&str> {
        names.iter().find_map(|name| self.get(name))
    }

    pub fn is_on(&self, name: &str) -> bool {
        self.get(name).is_some_and(|value| {
            ["true", "1", "y", "yes", "on"].contains(&&*value.to_ascii_lowercase())
        })
    }

    /// Sets the first of `names`, unless one of them is set.
    pub fn default_to(&mut self, names: &[&str], value: Option<impl Into<String>>) {
        if self.first(names).is_none() {
            self.0.extend(value.map(|value| (names[0].into(), value.into())));
        }
    }
}
