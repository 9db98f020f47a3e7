//! All that an object has beside its content, which its next version keeps.

use std::collections::BTreeMap;

use object_store::{Attribute, Attributes, HeaderMap, HeaderValue, TagSet};
use xcleave_xml::NodeRef;

use crate::bucket::{ObjectClient, ObjectHead, is_same_version};
use crate::error::{Result, S3Error};
use crate::rewrite::{elements, text};

/// The headers that a HEAD gives just as an upload takes them.
const KEPT_HEADERS: [&str; 5] = [
    "expires",
    "x-amz-website-redirect-location",
    "x-amz-server-side-encryption",
    "x-amz-server-side-encryption-aws-kms-key-id",
    "x-amz-server-side-encryption-bucket-key-enabled",
];
const GRANTS: [(&str, &str); 5] = [
    ("FULL_CONTROL", "x-amz-grant-full-control"),
    ("READ", "x-amz-grant-read"),
    ("READ_ACP", "x-amz-grant-read-acp"),
    ("WRITE", "x-amz-grant-write"),
    ("WRITE_ACP", "x-amz-grant-write-acp"),
];
/// The content codings that say how the stored bytes are packed.
const PACKINGS: [&str; 9] =
    ["aws-chunked", "br", "bzip2", "compress", "deflate", "gzip", "xz", "zip", "zstd"];

#[derive(Default)]
pub struct Properties {
    pub attributes: Attributes,
    pub tags: TagSet,
    /// Those for which object_store has no option.
    pub headers: HeaderMap,
}

impl Properties {
    /// Those of an object, which must still have this version.
    pub async fn of(address: ObjectClient, version: String) -> Result<Self> {
        let ObjectHead { info, mut attributes, headers: found } = address.clone().head().await?;
        if !is_same_version(&info.version, &version) {
            return Err(S3Error::changed());
        }
        if let Some(class) = found.get("x-amz-storage-class").and_then(|class| class.to_str().ok())
        {
            attributes.insert(Attribute::StorageClass, class.to_owned().into());
        }
        let (mut headers, mut tags) = (HeaderMap::new(), TagSet::default());
        for name in KEPT_HEADERS {
            found.get(name).into_iter().for_each(|value| _ = headers.insert(name, value.clone()));
        }
        if let Some(tagging) = address.subresource("tagging").await? {
            for tag in elements(tagging.get(), "Tag") {
                let field = |name| text(tag, name).unwrap_or_default();
                tags.push(field("Key"), field("Value"));
            }
        }
        if let Some(list) = address.subresource("acl").await? {
            grants(list.get()).for_each(|(name, value)| _ = headers.insert(name, value));
        }
        Ok(Self { attributes, tags, headers })
    }

    /// Leaves out what holds only for the old content. The new is compressed with `coding`.
    pub fn for_new_content(self, coding: Option<&str>) -> Self {
        let holds = |named: &&str| {
            let named = named.to_ascii_lowercase();
            let named = named.strip_prefix("x-").unwrap_or(&named);
            Some(named) == coding || !PACKINGS.contains(&named)
        };
        let renew = |name: &Attribute, value: &str| match name {
            Attribute::ContentEncoding => {
                let codings: Vec<_> = value.split(',').map(str::trim).filter(holds).collect();
                (!codings.is_empty()).then(|| codings.join(", "))
            }
            // s3cmd keeps its checksum among the owner, the mode and the times.
            Attribute::Metadata(name) if name == "s3cmd-attrs" => {
                let fields = value.split('/').filter(|field| !field.starts_with("md5:"));
                Some(fields.collect::<Vec<_>>().join("/"))
            }
            Attribute::Metadata(name) if names_checksum(name) => None,
            _ => Some(value.into()),
        };
        let renewed = self
            .attributes
            .iter()
            .filter_map(|(name, value)| Some((name.clone(), renew(name, value)?)));
        Self { attributes: renewed.collect(), ..self }
    }
}

/// Tools call it `md5chksum`, `sha256`, `content-hash`, `src_checksum` and the like.
fn names_checksum(name: &str) -> bool {
    const ANYWHERE: [&str; 12] = [
        "blake", "checksum", "chksum", "cksum", "crc", "md5", "sha1", "sha2", "sha3", "sha5",
        "shasum", "xxh",
    ];
    const ENDINGS: [&str; 5] = ["digest", "etag", "hash", "hashes", "sha"];
    let name = name.to_ascii_lowercase();
    let mut words = name.split(|c: char| !c.is_ascii_alphanumeric());
    !words.clone().any(|word| ["commit", "git"].contains(&word))
        && words.any(|word| {
            ANYWHERE.iter().any(|piece| word.contains(piece))
                || ENDINGS.iter().any(|end| word.ends_with(end))
        })
}

/// The headers that give a new object this access list. The usual list, in which the owner alone has all rights, needs
/// none, and a bucket that has turned such lists off would refuse them.
fn grants(list: NodeRef<'_>) -> impl Iterator<Item = (&'static str, HeaderValue)> {
    let owner = elements(list, "Owner").next().and_then(|owner| text(owner, "ID"));
    let (mut grantees, mut is_usual) = (BTreeMap::<_, Vec<_>>::new(), true);
    for grant in elements(list, "Grant") {
        let permission = text(grant, "Permission");
        let kinds = [("ID", "id"), ("URI", "uri"), ("EmailAddress", "emailAddress")];
        let grantee = kinds
            .iter()
            .find_map(|(element, kind)| Some(format!("{kind}=\"{}\"", text(grant, element)?)));
        let header = GRANTS.iter().find(|(known, _)| Some(*known) == permission);
        let Some(((_, header), grantee)) = header.zip(grantee) else { continue };
        is_usual &=
            permission == Some("FULL_CONTROL") && owner.is_some() && text(grant, "ID") == owner;
        grantees.entry(*header).or_default().push(grantee);
    }
    let unusual = grantees.into_iter().filter(move |_| !is_usual);
    unusual.filter_map(|(header, grantees)| Some((header, grantees.join(", ").parse().ok()?)))
}
