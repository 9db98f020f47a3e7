//! Makes the requests of S3 for which object_store has no call.
//!
//! The nearest call is made, and its request is changed and signed again on its way out. So it has the same retries and
//! errors as any other.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use bytes::Bytes;
use object_store::aws::{AwsAuthorizer, AwsCredential};
use object_store::client::{HttpError, HttpErrorKind, HttpRequest};
use object_store::signer::Method;
use object_store::{Extensions, HeaderMap, HeaderValue};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use xcleave_xml::storage::Url;
use xcleave_xml::{Node, NodeRef, ParseOptions, parse_document};

/// The characters that are escaped in the name of an object.
const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const ENCRYPTION: &str = "x-amz-server-side-encryption";
/// Some servers fail whenever they are asked for the access list of an object that has none. So many internal errors in
/// a row are taken to mean that.
const MOST_INTERNAL_ERRORS: u32 = 3;

tokio::task_local! {
    static REWRITE: Arc<RequestRewrite>;
}

/// What becomes of a request.
pub enum RequestChange {
    /// It gets these headers. Encryption that the user has asked for prevails.
    Headers(HeaderMap),
    /// A HEAD becomes the GET of a subresource, such as `acl`.
    Subresource(&'static str),
    /// The PUT of an empty part becomes an UploadPartCopy from this version of the same object.
    CopyPart { version: HeaderValue, range: Option<Range<u64>> },
}

pub struct RequestRewrite {
    change: RequestChange,
    /// `BUCKET/KEY`, escaped.
    object: String,
    /// The keys and the region, unless requests are not signed.
    signer: Option<(Arc<AwsCredential>, String)>,
    internal_errors: AtomicU32,
}

impl RequestRewrite {
    pub fn new(
        change: RequestChange,
        url: &Url,
        signer: Option<(Arc<AwsCredential>, String)>,
    ) -> Self {
        let object = utf8_percent_encode(&format!("{}/{}", url.bucket, url.key), ESCAPED).collect();
        Self { change, object, signer, internal_errors: AtomicU32::new(0) }
    }

    /// Makes a call whose request it changes.
    pub async fn during<T>(self, call: impl Future<Output = T>) -> T {
        REWRITE.scope(Arc::new(self), call).await
    }

    /// Changes a request, if the call that has made it is to be rewritten.
    pub fn apply(request: &mut HttpRequest) -> Result<Option<Arc<Self>>, HttpError> {
        // A call may first renew its keys, by a request that is not signed.
        let is_signed = request.headers().contains_key("x-amz-content-sha256");
        let rewrite = REWRITE.try_with(Arc::clone).ok();
        let rewrite = rewrite.filter(|rewrite| rewrite.signer.is_some() == is_signed);
        let changed = rewrite.iter().try_for_each(|rewrite| rewrite.rewrite(request));
        changed
            .map(|()| rewrite)
            .map_err(|error| HttpError::new(HttpErrorKind::Unknown, std::io::Error::other(error)))
    }

    fn rewrite(
        &self,
        request: &mut HttpRequest,
    ) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        let is_encrypted =
            request.headers().keys().any(|name| name.as_str().starts_with(ENCRYPTION));
        match &self.change {
            RequestChange::Headers(headers) => {
                let added = headers
                    .iter()
                    .filter(|(name, _)| !(is_encrypted && name.as_str().starts_with(ENCRYPTION)));
                request
                    .headers_mut()
                    .extend(added.map(|(name, value)| (name.clone(), value.clone())));
            }
            RequestChange::Subresource(name) => {
                *request.method_mut() = Method::GET;
                *request.uri_mut() = format!("{}?{name}=", request.uri()).parse()?;
            }
            RequestChange::CopyPart { version, range } => {
                let headers = request.headers_mut();
                headers.insert("x-amz-copy-source", self.object.parse()?);
                headers.insert("x-amz-copy-source-if-match", version.clone());
                if let Some(Range { start, end }) = range {
                    headers.insert(
                        "x-amz-copy-source-range",
                        format!("bytes={start}-{}", end - 1).parse()?,
                    );
                }
            }
        }
        let Some((credential, region)) = &self.signer else { return Ok(()) };
        let is_payload_signed = request.body().is_empty();
        request.headers_mut().remove("authorization");
        let authorizer =
            AwsAuthorizer::new(credential, "s3", region).with_sign_payload(is_payload_signed);
        Ok(authorizer.try_authorize(request, None)?)
    }

    /// Whether an answer with this status shows that the server does not have what was asked for.
    pub fn is_unsupported(&self, status: u16) -> bool {
        matches!(self.change, RequestChange::Subresource("acl"))
            && status == 500
            && self.internal_errors.fetch_add(1, Relaxed) + 1 >= MOST_INTERNAL_ERRORS
    }

    /// Makes the answer look like one to the call that was made.
    pub fn adapt(&self, headers: &mut HeaderMap, extensions: &mut Extensions, body: &Bytes) {
        match self.change {
            RequestChange::Headers(_) => {}
            RequestChange::Subresource(_) => {
                headers.insert("content-length", body.len().into());
                extensions.insert(body.clone());
            }
            // A server that does not know the request has stored an empty part. Without its tag, the call fails.
            RequestChange::CopyPart { .. } => {
                headers.remove("etag");
                let tag = parse(body).and_then(|result| text(result.get(), "ETag")?.parse().ok());
                tag.into_iter().for_each(|tag| _ = headers.insert("etag", tag));
            }
        }
    }
}

pub fn parse(answer: &Bytes) -> Option<Node> {
    parse_document(answer, &ParseOptions::default()).ok()
}

/// The elements of an answer that have this local name.
pub fn elements<'a>(within: NodeRef<'a>, name: &'a str) -> impl Iterator<Item = NodeRef<'a>> {
    within.subtree().filter(move |node| node.name().is_some_and(|own| own.local() == name))
}

/// The text of the first of those.
pub fn text<'a>(within: NodeRef<'a>, name: &'a str) -> Option<&'a str> {
    elements(within, name).next().map(NodeRef::string_value)
}
