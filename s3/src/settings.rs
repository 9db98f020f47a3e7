//! Turns the `AWS_*` variables and the user's profile into the settings of a client.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::time::Duration;

use object_store::aws::AmazonS3Builder;
use object_store::{BackoffConfig, Certificate, ClientOptions, RetryConfig};

use crate::failure::{Failure, Result};
use crate::profile::{self, Profile};

const KEY: &str = "AWS_ACCESS_KEY_ID";
const KEYS: [&str; 3] = [KEY, "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"];
/// The variables that give a container its role.
const ROLES: [&str; 3] = [
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
];
/// The first of each that is set counts.
const ENDPOINTS: [&str; 3] = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"];
const REGIONS: [&str; 2] = ["AWS_REGION", "AWS_DEFAULT_REGION"];
const ATTEMPTS: usize = 10;

/// The `AWS_*` variables that have a value. It has no `Debug`, since it holds the keys.
pub struct Settings(BTreeMap<String, String>);

impl Settings {
    pub fn of_process() -> Result<Self> {
        let variables = std::env::vars_os().filter_map(|(name, value)| {
            Some((name.into_string().ok()?, value.to_str()?.trim().to_owned()))
        });
        let given = Self(
            variables
                .filter(|(name, value)| name.starts_with("AWS_") && !value.is_empty())
                .collect(),
        );
        let name = given.get("AWS_PROFILE").unwrap_or("default");
        let profile = profile::read(name, |variable| given.get(variable).map(String::from));
        given.completed(&profile)
    }

    /// Fills in what the profile and our defaults say, and refuses what cannot work.
    fn completed(mut self, profile: &Profile) -> Result<Self> {
        if self.first(&KEYS).or(self.first(&ROLES)).is_none() {
            for name in KEYS {
                self.default_to(&[name], profile.get(&name.to_ascii_lowercase()));
            }
        }
        self.default_to(&["AWS_CA_BUNDLE"], profile.get("ca_bundle"));
        self.default_to(&REGIONS, profile.get("region"));
        self.default_to(&ENDPOINTS, profile.get("endpoint_url"));
        // A request's time includes that of its body, and several share the line.
        self.default_to(&["AWS_TIMEOUT"], Some("2m"));
        if let Some(endpoint) = self.first(&ENDPOINTS).map(String::from) {
            let is_plain = is_plain_http(&endpoint)?;
            self.0.insert(ENDPOINTS[0].into(), endpoint);
            // Plain HTTP is what the user has written, and it must work on a machine without certificates.
            self.default_to(&["AWS_ALLOW_HTTP"], is_plain.then_some("true"));
            if self.get(KEY).is_some() {
                self.default_to(&["AWS_NO_SYSTEM_CERTIFICATES"], is_plain.then_some("true"));
            }
        }
        self.check_text()?;
        self.check_keys()?;
        Ok(self)
    }

    fn check_text(&self) -> Result<()> {
        let is_odd = |name: &&str, is_fine: fn(&u8) -> bool| {
            self.get(name).is_some_and(|value| !value.as_bytes().iter().all(is_fine))
        };
        let in_region = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
        let odd = KEYS.into_iter().find(|name| is_odd(name, |byte| matches!(byte, b' '..=b'~')));
        match odd.or_else(|| REGIONS.into_iter().find(|name| is_odd(name, in_region))) {
            Some(name) => {
                Err(Failure::other(format!("{name} holds a character that it cannot have")))
            }
            None => Ok(()),
        }
    }

    /// Without any keys, object_store asks the machine for those of its role.
    fn check_keys(&self) -> Result<()> {
        let advice = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY";
        let why = match (self.get(KEY), self.get(KEYS[1])) {
            (Some(_), Some(_)) => return Ok(()),
            (Some(_), None) | (None, Some(_)) => "one of the two keys is missing",
            _ if self.first(&ROLES).is_some() || self.is_on("AWS_SKIP_SIGNATURE") => return Ok(()),
            _ if self.get("AWS_PROFILE").is_some() => {
                "the profile that AWS_PROFILE names holds no keys"
            }
            _ if self.is_on("AWS_EC2_METADATA_DISABLED") => "there are no keys",
            _ => return Ok(()),
        };
        Err(Failure::other(format!("{why}; {advice}")))
    }

    pub fn builder(&self) -> Result<AmazonS3Builder> {
        let attempts = self.get("AWS_MAX_ATTEMPTS").map_or(Ok(ATTEMPTS), str::parse);
        let retries = attempts.ok().and_then(|attempts| attempts.checked_sub(1));
        let retry = RetryConfig {
            max_retries: retries
                .ok_or_else(|| Failure::other("AWS_MAX_ATTEMPTS must be a number from 1"))?,
            backoff: BackoffConfig {
                max_backoff: Duration::from_secs(5),
                ..BackoffConfig::default()
            },
            // A signature is good for no longer.
            retry_timeout: Duration::from_secs(5 * 60),
        };
        let known = self
            .0
            .iter()
            .filter_map(|(name, value)| Some((name.to_ascii_lowercase().parse().ok()?, value)));
        let builder =
            AmazonS3Builder::new().with_client_options(self.trusting()?).with_retry(retry);
        Ok(known.fold(builder, |builder, (key, value)| builder.with_config(key, value)))
    }

    /// Options that trust the certificates in the user's bundle too.
    fn trusting(&self) -> Result<ClientOptions> {
        let Some(path) = self.get("AWS_CA_BUNDLE") else { return Ok(ClientOptions::new()) };
        let unusable =
            |why: &dyn Display| Failure::other(format!("AWS_CA_BUNDLE names {path}: {why}"));
        let text = std::fs::read(path).map_err(|error| unusable(&error))?;
        let certificates =
            Certificate::from_pem_bundle(&text).ok().filter(|found| !found.is_empty());
        let certificates =
            certificates.ok_or_else(|| unusable(&"it holds no certificate in PEM form"))?;
        Ok(certificates
            .into_iter()
            .fold(ClientOptions::new(), ClientOptions::with_root_certificate))
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    fn first(&self, names: &[&str]) -> Option<&str> {
        names.iter().find_map(|name| self.get(name))
    }

    fn is_on(&self, name: &str) -> bool {
        self.get(name)
            .is_some_and(|value| ["true", "1", "yes", "on"].contains(&&*value.to_ascii_lowercase()))
    }

    /// Sets the first of `names`, unless one of them is set.
    fn default_to(&mut self, names: &[&str], value: Option<impl Into<String>>) {
        if self.first(names).is_none() {
            self.0.extend(value.map(|value| (names[0].into(), value.into())));
        }
    }
}

/// The message leaves the endpoint out, since it may have a password in it.
fn is_plain_http(endpoint: &str) -> Result<bool> {
    let url = reqwest::Url::parse(endpoint).ok().filter(|url| {
        endpoint.bytes().all(|byte| byte.is_ascii_alphanumeric() || b":/.-_[]%~".contains(&byte))
            && ["http", "https"].contains(&url.scheme())
            && endpoint.contains("://")
    });
    let advice =
        "the endpoint must read like https://HOST or http://HOST:PORT; see AWS_ENDPOINT_URL";
    url.map(|url| url.scheme() == "http").ok_or_else(|| Failure::other(advice))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pairs(text: &str) -> BTreeMap<String, String> {
        let pairs = text.split_whitespace().filter_map(|pair| pair.split_once('='));
        pairs.map(|(name, value)| (name.into(), value.into())).collect()
    }

    #[test]
    fn variables_come_before_the_profile() {
        let profile =
            pairs("aws_access_key_id=p aws_secret_access_key=q aws_session_token=t region=r");
        for (given, name, expected) in [
            ("", KEY, Some("p")),
            ("AWS_ACCESS_KEY_ID=a AWS_SECRET_ACCESS_KEY=b", KEY, Some("a")),
            ("AWS_ACCESS_KEY_ID=a AWS_SECRET_ACCESS_KEY=b", "AWS_SESSION_TOKEN", None),
            ("AWS_WEB_IDENTITY_TOKEN_FILE=f", KEY, None),
            ("", "AWS_REGION", Some("r")),
            ("AWS_DEFAULT_REGION=d", "AWS_REGION", None),
            ("AWS_ENDPOINT_URL=http://127.0.0.1:9", "AWS_ALLOW_HTTP", Some("true")),
            (
                "AWS_ENDPOINT_URL=http://127.0.0.1:9 AWS_ALLOW_HTTP=false",
                "AWS_ALLOW_HTTP",
                Some("false"),
            ),
            ("AWS_ENDPOINT_URL=https://127.0.0.1:9", "AWS_ALLOW_HTTP", None),
        ] {
            let settings = Settings(pairs(given)).completed(&profile).unwrap();
            assert_eq!(settings.get(name), expected, "{name} with {given}");
        }
    }

    #[test]
    fn what_cannot_work_is_refused_without_showing_it() {
        for (given, why) in [
            ("AWS_EC2_METADATA_DISABLED=true", "there are no keys"),
            ("AWS_PROFILE=work", "holds no keys"),
            ("AWS_SECRET_ACCESS_KEY=hidden", "one of the two keys"),
            ("AWS_ACCESS_KEY_ID=hiddené AWS_SECRET_ACCESS_KEY=b", "AWS_ACCESS_KEY_ID holds"),
            ("AWS_REGION=hidden/", "AWS_REGION holds"),
            ("AWS_ENDPOINT_URL=hidden:9000", "the endpoint"),
            ("AWS_ENDPOINT_URL=http://me:hidden@127.0.0.1", "the endpoint"),
        ] {
            let failure = Settings(pairs(given)).completed(&Profile::new()).err();
            let message = failure
                .map(|failure| std::io::Error::from(failure).to_string())
                .unwrap_or_default();
            assert!(message.contains(why) && !message.contains("hidden"), "{given}: {message}");
        }
    }
}
