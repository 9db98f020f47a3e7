//! The names of objects.

use std::path::{Path, PathBuf};

const SCHEME: &str = "s3://";

/// `s3://BUCKET/KEY`. The key is taken as it is written, without percent escapes.
#[derive(Clone, Debug, PartialEq, Eq, Hash, derive_more::Display)]
#[display("{SCHEME}{bucket}/{key}")]
pub struct Url {
    /// The name of the bucket.
    pub bucket: String,
    /// That of an object, or a prefix. It may be empty.
    pub key: String,
}

impl Url {
    /// The URL that a path stands for, unless it is local.
    pub fn of(path: &Path) -> Option<Self> {
        let (scheme, rest) = path.to_str()?.split_at_checked(SCHEME.len())?;
        let rest = scheme.eq_ignore_ascii_case(SCHEME).then_some(rest)?;
        // Joining paths puts in the separator of the platform.
        let rest = rest.replace(std::path::MAIN_SEPARATOR, "/");
        let (bucket, key) = rest.split_once('/').unwrap_or((&rest, ""));
        Some(Self { bucket: bucket.into(), key: key.into() })
    }

    /// The same path, but with a mark in the place of any access keys before the bucket. Such a URL is refused, and
    /// the message that says so names it.
    pub fn without_secrets(path: PathBuf) -> PathBuf {
        if !Self::of(&path).is_some_and(|url| url.bucket.contains([':', '@'])) {
            return path;
        }
        let text = path.to_string_lossy();
        format!("{SCHEME}***@{}", text.rsplit_once('@').map_or("", |(_, rest)| rest)).into()
    }

    /// The path that stands for it.
    pub fn path(&self) -> PathBuf {
        self.to_string().into()
    }

    /// Whether it can only be a prefix.
    pub fn is_prefix(&self) -> bool {
        self.key.is_empty() || self.key.ends_with('/')
    }

    /// What the keys below it start with.
    pub fn prefix(&self) -> String {
        if self.is_prefix() { self.key.clone() } else { format!("{}/", self.key) }
    }

    /// The rest of the key of an object that lies below it.
    pub fn relative<'a>(&self, below: &'a Self) -> Option<&'a str> {
        below.key.strip_prefix(&self.prefix()).filter(|_| self.bucket == below.bucket)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_an_object_a_prefix_or_local() {
        for (path, expected) in [
            ("s3://b/dir/a b%20.xml", Some(("b", "dir/a b%20.xml", false))),
            ("S3://b/dir/", Some(("b", "dir/", true))),
            ("s3://b", Some(("b", "", true))),
            ("s3:/b/a.xml", None),
            ("./s3://b/a.xml", None),
            ("s3:/é", None),
        ] {
            let url = Url::of(Path::new(path));
            let parts = url.as_ref().map(|url| (&*url.bucket, &*url.key, url.is_prefix()));
            assert_eq!(parts, expected, "{path}");
        }
    }

    #[test]
    fn access_keys_in_a_url_are_hidden() {
        for (path, shown) in [
            ("s3://id:secret@b/a.xml", "s3://***@b/a.xml"),
            ("s3://id:sec/r@t@b/a.xml", "s3://***@b/a.xml"),
            ("s3://id:secret", "s3://***@"),
            ("s3://b/me@home:1.xml", "s3://b/me@home:1.xml"),
            ("id:secret@b", "id:secret@b"),
        ] {
            assert_eq!(Url::without_secrets(path.into()).to_str(), Some(shown));
        }
    }
}
