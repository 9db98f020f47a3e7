//! The requests to one bucket. object_store signs them, and retries them with back-off.

use std::ops::Range;

use bytes::Bytes;
use object_store::aws::{AmazonS3, AmazonS3ConfigKey};
use object_store::list::{PaginatedListOptions, PaginatedListStore};
use object_store::path::Path;
use object_store::{Attributes, GetOptions, HeaderMap, ObjectMeta, ObjectStore};
use xcleave_xml::Node;
use xcleave_xml::storage::{ObjectInfo, Url};

use crate::error::{Result, S3Error};
use crate::rewrite::{RequestChange, RequestRewrite, parse};
use crate::settings::AwsSettings;
use crate::task::RequestTask;
use crate::transport::TrafficCounter;

/// An object or a prefix, with the client of its bucket.
#[derive(Clone, derive_more::Debug)]
// The client would show the access key.
#[debug("{url:?}")]
pub struct ObjectClient {
    pub client: AmazonS3,
    /// The region for which its requests are signed, unless they are not.
    pub signing_region: Option<String>,
    pub url: Url,
    pub path: Path,
}

/// The client of a bucket.
#[derive(Clone)]
pub struct BucketClient {
    client: AmazonS3,
    signing_region: Option<String>,
}

/// What the server says of the present version of an object.
pub struct ObjectHead {
    pub info: ObjectInfo,
    /// Its content type and the like.
    pub attributes: Attributes,
    pub headers: HeaderMap,
}

pub fn connect(bucket: &str, counter: &TrafficCounter) -> Result<BucketClient> {
    if bucket.contains('@') {
        return Err(S3Error::other(
            "a URL cannot hold keys; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY",
        ));
    }
    let is_name = bucket.starts_with(|c: char| c.is_ascii_alphanumeric())
        && bucket.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte));
    if !is_name {
        return Err(S3Error::other("it does not name a bucket; write s3://BUCKET/KEY"));
    }
    let settings = AwsSettings::of_process()?;
    let builder = settings.builder()?.with_bucket_name(bucket);
    // Not every server can remove several objects at once, and no request of ours names more than one.
    let builder = builder.with_config(AmazonS3ConfigKey::DisableBulkDelete, "true");
    let built = builder.with_http_connector(counter.clone()).build();
    let client = built
        .map_err(|error| S3Error::other(format!("the AWS settings cannot be used: {error}")))?;
    Ok(BucketClient { client, signing_region: settings.signing_region() })
}

impl ObjectClient {
    pub fn new(BucketClient { client, signing_region }: BucketClient, url: &Url) -> Result<Self> {
        // Parsing drops a leading slash, which would name another object.
        let path = Path::parse(&url.key).ok().filter(|_| !url.key.starts_with('/'));
        let rule = "a key cannot have `//`, a control character, or a step that is `.` or `..`";
        let path = path.ok_or_else(|| S3Error::other(rule))?;
        Ok(Self { client, signing_region, url: url.clone(), path })
    }

    /// Starts what `request` makes of it.
    pub fn spawn<T, F>(&self, request: impl FnOnce(Self) -> F) -> RequestTask<T>
    where
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send + 'static,
    {
        RequestTask::spawn(request(self.clone()))
    }

    /// Makes a call of its client, with a change to the request.
    pub async fn call_with<T>(
        &self,
        change: RequestChange,
        call: impl Future<Output = object_store::Result<T>>,
    ) -> Result<T> {
        if matches!(&change, RequestChange::Headers(headers) if headers.is_empty()) {
            return Ok(call.await?);
        }
        let signer = match &self.signing_region {
            Some(region) => {
                Some((self.client.credentials().get_credential().await?, region.clone()))
            }
            None => None,
        };
        Ok(RequestRewrite::new(change, &self.url, signer).during(call).await?)
    }

    /// A subresource of the object, unless the server has no such thing or keeps it from us.
    pub async fn subresource(&self, name: &'static str) -> Result<Option<Node>> {
        let head =
            self.client.get_opts(&self.path, GetOptions { head: true, ..GetOptions::default() });
        match self.call_with(RequestChange::Subresource(name), head).await {
            Ok(found) => Ok(found.extensions.get().and_then(parse)),
            Err(error) if error.is_refusal() || error.is_missing() => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub async fn head(self) -> Result<ObjectHead> {
        let options = GetOptions { head: true, ..GetOptions::default() };
        let mut found = self.client.get_opts(&self.path, options).await?;
        let headers = found.extensions.remove().unwrap_or_default();
        Ok(ObjectHead { info: self.describe(found.meta)?, attributes: found.attributes, headers })
    }

    /// The present version and up to `length` of its first bytes, in one request.
    pub async fn open(self, length: u64) -> Result<(ObjectInfo, Bytes)> {
        let options = GetOptions { range: Some((0..length).into()), ..GetOptions::default() };
        match self.client.get_opts(&self.path, options).await {
            Ok(found) => Ok((self.describe(found.meta.clone())?, found.bytes().await?)),
            // An empty object has no range, to which servers give various answers.
            Err(error) if is_about_range(&error) => match self.head().await?.info {
                info if info.length == 0 => Ok((info, Bytes::new())),
                _ => Err(error.into()),
            },
            Err(error) => Err(error.into()),
        }
    }

    /// A range of this version, and of no other.
    pub async fn read(self, version: String, range: Range<u64>) -> Result<Bytes> {
        let length = range.end - range.start;
        let options = GetOptions {
            if_match: Some(version.clone()),
            range: Some(range.into()),
            ..GetOptions::default()
        };
        let failed = |error| S3Error::from(error).of_version();
        let found = self.client.get_opts(&self.path, options).await.map_err(failed)?;
        // A server may ignore the condition.
        if !found.meta.e_tag.as_deref().is_some_and(|tag| is_same_version(tag, &version)) {
            return Err(S3Error::changed());
        }
        let bytes = found.bytes().await.map_err(failed)?;
        if bytes.len() as u64 == length {
            Ok(bytes)
        } else {
            Err(S3Error::other("the server sent another range"))
        }
    }

    /// All objects below it, in the order in which the files of a folder are read.
    pub async fn list(self) -> Result<Vec<ObjectInfo>> {
        let (prefix, mut objects, mut page_token) = (self.url.prefix(), Vec::new(), None);
        loop {
            let options = PaginatedListOptions { page_token, ..PaginatedListOptions::default() };
            let page = self.client.list_paginated(Some(&prefix), options).await?;
            for object in page.result.objects {
                objects.push(self.describe(object)?);
            }
            page_token = page.page_token.filter(|token| !token.is_empty());
            if page_token.is_none() {
                break;
            }
        }
        objects.sort_by(|a, b| a.url.key.split('/').cmp(b.url.key.split('/')));
        // Consoles mark a folder with an empty object, whose final slash object_store drops.
        objects.dedup_by(|next, marker| {
            let is_marker = marker.length == 0 && marker.url.relative(&next.url).is_some();
            if is_marker {
                std::mem::swap(next, marker);
            }
            is_marker
        });
        Ok(objects)
    }

    fn describe(&self, meta: ObjectMeta) -> Result<ObjectInfo> {
        let untagged = "the server gives no ETag, so a change of the object could not be noticed";
        Ok(ObjectInfo {
            url: Url { bucket: self.url.bucket.clone(), key: meta.location.into() },
            version: meta.e_tag.ok_or_else(|| S3Error::other(untagged))?,
            length: meta.size,
            modified: meta.last_modified.into(),
        })
    }
}

fn is_about_range(error: &object_store::Error) -> bool {
    matches!(error, object_store::Error::Generic { .. })
        && error.to_string().to_ascii_lowercase().contains("range")
}

/// Some servers quote a tag in a header, and not in a listing.
pub fn is_same_version(a: &str, b: &str) -> bool {
    a.trim_matches('"') == b.trim_matches('"')
}
