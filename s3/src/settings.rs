//! Turns the `AWS_*` variables and the user's profile into the settings of a client.

use std::fmt::Display;
use std::time::Duration;

use object_store::aws::AmazonS3Builder;
use object_store::{BackoffConfig, Certificate, ClientOptions, RetryConfig};

use crate::error::{Result, S3Error};
use crate::identity::{self, KEY, KEYS};
use crate::profile::{self, Profile};
use crate::variables::Variables;

/// The first of each that is set counts.
const ENDPOINTS: [&str; 3] = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"];
const REGIONS: [&str; 2] = ["AWS_REGION", "AWS_DEFAULT_REGION"];
const ATTEMPTS: usize = 10;

/// The variables, completed from the user's profile and our defaults.
pub struct AwsSettings(Variables);

impl AwsSettings {
    pub fn of_process() -> Result<Self> {
        let given = Variables::of_process();
        let name = given.first(&identity::PROFILES).unwrap_or("default");
        let profile = profile::read(name, |variable| given.get(variable).map(String::from));
        Self(given).completed(profile)
    }

    /// Fills in what the profile and our defaults say, and refuses what cannot work.
    fn completed(mut self, profile: Result<Option<Profile>>) -> Result<Self> {
        let keys = identity::keys_from(&self.0, &profile);
        self.0.0.extend(keys.iter().flatten().cloned());
        let profile = profile.ok().flatten().unwrap_or_default();
        self.0.default_to(&["AWS_CA_BUNDLE"], profile.get("ca_bundle"));
        self.0.default_to(&REGIONS, profile.get("region"));
        self.0.default_to(&ENDPOINTS, profile.get("endpoint_url"));
        // A request's time includes that of its body, and several share the line.
        self.0.default_to(&["AWS_TIMEOUT"], Some("2m"));
        if let Some(endpoint) = self.0.first(&ENDPOINTS).map(String::from) {
            let is_plain = is_plain_http(&endpoint)?;
            self.0.0.insert(ENDPOINTS[0].into(), endpoint);
            // Plain HTTP is what the user has written, and it must work on a machine without certificates.
            self.0.default_to(&["AWS_ALLOW_HTTP"], is_plain.then_some("true"));
            if self.0.get(KEY).is_some() {
                self.0.default_to(&["AWS_NO_SYSTEM_CERTIFICATES"], is_plain.then_some("true"));
            }
        }
        self.check_text()?;
        keys.map(|_| self)
    }

    fn check_text(&self) -> Result<()> {
        let is_odd = |name: &&str, is_fine: fn(&u8) -> bool| {
            self.0.get(name).is_some_and(|value| !value.as_bytes().iter().all(is_fine))
        };
        let in_region = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
        let odd = KEYS.into_iter().find(|name| is_odd(name, |byte| matches!(byte, b' '..=b'~')));
        match odd.or_else(|| REGIONS.into_iter().find(|name| is_odd(name, in_region))) {
            Some(name) => {
                Err(S3Error::other(format!("{name} holds a character that it cannot have")))
            }
            None => Ok(()),
        }
    }

    /// The region for which requests are signed, unless they are not.
    pub fn signing_region(&self) -> Option<String> {
        let region = self.0.first(&REGIONS).unwrap_or("us-east-1");
        (!self.0.is_on("AWS_SKIP_SIGNATURE")).then(|| region.into())
    }

    pub fn builder(&self) -> Result<AmazonS3Builder> {
        let attempts = self.0.get("AWS_MAX_ATTEMPTS").map_or(Ok(ATTEMPTS), str::parse);
        let retries = attempts.ok().and_then(|attempts| attempts.checked_sub(1));
        let retry = RetryConfig {
            max_retries: retries
                .ok_or_else(|| S3Error::other("AWS_MAX_ATTEMPTS must be a number from 1"))?,
            backoff: BackoffConfig {
                max_backoff: Duration::from_secs(5),
                ..BackoffConfig::default()
            },
            // A signature is good for no longer.
            retry_timeout: Duration::from_secs(5 * 60),
        };
        let Self(Variables(all)) = self;
        let known = all
            .iter()
            .filter_map(|(name, value)| Some((name.to_ascii_lowercase().parse().ok()?, value)));
        let builder =
            AmazonS3Builder::new().with_client_options(self.trusting()?).with_retry(retry);
        Ok(known.fold(builder, |builder, (key, value)| builder.with_config(key, value)))
    }

    /// Options that trust the certificates in the user's bundle too.
    fn trusting(&self) -> Result<ClientOptions> {
        let Some(path) = self.0.get("AWS_CA_BUNDLE") else { return Ok(ClientOptions::new()) };
        let unusable =
            |why: &dyn Display| S3Error::other(format!("AWS_CA_BUNDLE names {path}: {why}"));
        let text = std::fs::read(path).map_err(|error| unusable(&error))?;
        let certificates =
            Certificate::from_pem_bundle(&text).ok().filter(|found| !found.is_empty());
        let certificates =
            certificates.ok_or_else(|| unusable(&"it holds no certificate in PEM form"))?;
        Ok(certificates
            .into_iter()
            .fold(ClientOptions::new(), ClientOptions::with_root_certificate))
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
    url.map(|url| url.scheme() == "http").ok_or_else(|| S3Error::other(advice))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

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
            ("AWS_WEB_IDENTITY_TOKEN_FILE=f AWS_ROLE_ARN=r", KEY, None),
            ("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI=/c", KEY, Some("p")),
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
            let settings =
                AwsSettings(Variables(pairs(given))).completed(Ok(Some(profile.clone()))).unwrap();
            assert_eq!(settings.0.get(name), expected, "{name} with {given}");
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
            let error =
                AwsSettings(Variables(pairs(given))).completed(Ok(Some(Profile::new()))).err();
            let message =
                error.map(|error| std::io::Error::from(error).to_string()).unwrap_or_default();
            assert!(message.contains(why) && !message.contains("hidden"), "{given}: {message}");
        }
    }

    #[test]
    fn an_identity_that_cannot_be_followed_never_gives_way_to_another() {
        const CONTAINER: &str = "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI=/c";
        const KEYS: &str = "AWS_ACCESS_KEY_ID=a AWS_SECRET_ACCESS_KEY=b";
        let unreadable = || Err(S3Error::other("unreadable"));
        let with = |text| Ok(Some(pairs(text)));
        for (given, profile, why) in [
            ("", with("role_arn=r source_profile=s"), Some("role_arn")),
            ("", with("role_arn=r aws_access_key_id=p aws_secret_access_key=q"), Some("role_arn")),
            ("", with("sso_session=s"), Some("sso_session")),
            ("", with("aws_session_token=hidden"), Some("keys")),
            (CONTAINER, with("credential_process=hidden"), Some("credential_process")),
            (CONTAINER, unreadable(), Some("unreadable")),
            (&format!("{CONTAINER} AWS_PROFILE=work"), Ok(None), Some("no profile")),
            ("AWS_DEFAULT_PROFILE=work", Ok(None), Some("no profile")),
            ("AWS_SESSION_TOKEN=hidden", Ok(None), Some("keys")),
            ("AWS_WEB_IDENTITY_TOKEN_FILE=f", Ok(None), Some("AWS_ROLE_ARN")),
            (
                "AWS_ROLE_ARN=r",
                with("aws_access_key_id=p aws_secret_access_key=q"),
                Some("AWS_ROLE_ARN"),
            ),
            ("AWS_CONTAINER_CREDENTIALS_FULL_URI=u", Ok(None), Some("container")),
            (
                "AWS_CONTAINER_CREDENTIALS_FULL_URI=u AWS_CONTAINER_AUTHORIZATION_TOKEN=hidden",
                Ok(None),
                Some("container"),
            ),
            ("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE=f", Ok(None), Some("container")),
            (
                "AWS_CONTAINER_CREDENTIALS_FULL_URI=u AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE=f",
                Ok(None),
                None,
            ),
            (&format!("{CONTAINER} AWS_PROFILE=work"), with("region=r"), None),
            (KEYS, with("sso_session=s"), None),
            (KEYS, unreadable(), None),
            ("AWS_SKIP_SIGNATURE=true", with("sso_session=s"), None),
            ("", with("region=r"), None),
        ] {
            let error = AwsSettings(Variables(pairs(given))).completed(profile).err();
            match (error.map(|error| std::io::Error::from(error).to_string()), why) {
                (Some(message), Some(why)) => assert!(
                    message.contains(why) && !message.contains("hidden"),
                    "{given}: {message}"
                ),
                (message, why) => assert_eq!(message.as_deref(), why, "{given}"),
            }
        }
    }
}
