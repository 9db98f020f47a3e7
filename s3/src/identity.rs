//! Decides whose keys sign the requests.
//!
//! The order is that of the AWS tools: keys in variables, a web identity, the profile, the container, the machine.
//! object_store passes over a source that it cannot follow, and ends at the machine's role, so such a one is refused here.

use crate::error::{Result, S3Error};
use crate::profile::Profile;
use crate::variables::Variables;

pub const KEY: &str = "AWS_ACCESS_KEY_ID";
pub const KEYS: [&str; 3] = [KEY, "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"];
/// The first that is set counts.
pub const PROFILES: [&str; 2] = ["AWS_PROFILE", "AWS_DEFAULT_PROFILE"];
/// The settings that make a profile another identity than any keys in it.
const ROLES: [&str; 7] = [
    "role_arn",
    "web_identity_token_file",
    "credential_source",
    "sso_session",
    "sso_start_url",
    "sso_role_name",
    "login_session",
];

/// The variables to add for the keys of the profile. There are none where object_store finds the identity itself.
pub fn keys_from(
    given: &Variables,
    profile: &Result<Option<Profile>>,
) -> Result<Vec<(String, String)>> {
    let is_set = |name: &str| given.get(name).is_some();
    if given.first(&KEYS).is_some() || given.is_on("AWS_SKIP_SIGNATURE") {
        let is_unsigned = given.first(&KEYS[..2]).is_none() && given.is_on("AWS_SKIP_SIGNATURE");
        return if is_unsigned { Ok(Vec::new()) } else { check_pair(is_set).map(|()| Vec::new()) };
    }
    match (is_set("AWS_WEB_IDENTITY_TOKEN_FILE"), is_set("AWS_ROLE_ARN")) {
        (true, true) => return Ok(Vec::new()),
        (false, false) => {}
        _ => {
            return Err(refusal(
                "a web identity needs both AWS_WEB_IDENTITY_TOKEN_FILE and AWS_ROLE_ARN",
            ));
        }
    }
    let named = given.first(&PROFILES);
    let keys = match (profile.as_ref().map_err(S3Error::clone)?, named) {
        (Some(profile), _) => keys_in(profile, named.unwrap_or("default"))?,
        (None, Some(name)) if name != "default" => {
            return Err(refusal(&format!("there is no profile {name}, which AWS_PROFILE names")));
        }
        (None, _) => Vec::new(),
    };
    if !keys.is_empty() || has_container_role(is_set)? {
        Ok(keys)
    } else if named.is_some() {
        Err(refusal("the profile that AWS_PROFILE names holds no keys"))
    } else if given.is_on("AWS_EC2_METADATA_DISABLED") {
        Err(refusal("there are no keys"))
    } else {
        Ok(keys)
    }
}

fn keys_in(profile: &Profile, name: &str) -> Result<Vec<(String, String)>> {
    let get = |key: &str| profile.get(&key.to_ascii_lowercase());
    let keys: Vec<_> =
        KEYS.iter().filter_map(|key| Some((key.to_string(), get(key)?.clone()))).collect();
    let mut others = ROLES.into_iter().chain(keys.is_empty().then_some("credential_process"));
    if let Some(setting) = others.find(|setting| profile.contains_key(*setting)) {
        return Err(S3Error::other(format!(
            "the profile {name} has {setting}, which xcleave does not follow; \
             `aws configure export-credentials --format env` gives its keys as variables"
        )));
    }
    if !keys.is_empty() {
        check_pair(|key| get(key).is_some())?;
    }
    Ok(keys)
}

fn has_container_role(is_set: impl Fn(&str) -> bool) -> Result<bool> {
    let [relative, full, token_file, token] = [
        "CREDENTIALS_RELATIVE_URI",
        "CREDENTIALS_FULL_URI",
        "AUTHORIZATION_TOKEN_FILE",
        "AUTHORIZATION_TOKEN",
    ]
    .map(|name| is_set(&format!("AWS_CONTAINER_{name}")));
    let is_followed = relative || (full && token_file);
    if !is_followed && (full || token_file || token) {
        return Err(refusal(
            "the role of the container is followed only with AWS_CONTAINER_CREDENTIALS_RELATIVE_URI, \
             or with AWS_CONTAINER_CREDENTIALS_FULL_URI and AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
        ));
    }
    Ok(is_followed)
}

fn check_pair(is_set: impl Fn(&str) -> bool) -> Result<()> {
    match (is_set(KEYS[0]), is_set(KEYS[1])) {
        (true, true) => Ok(()),
        (false, false) => Err(refusal("there is a session token without its keys")),
        _ => Err(refusal("one of the two keys is missing")),
    }
}

fn refusal(why: &str) -> S3Error {
    S3Error::other(format!("{why}; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"))
}
