//! The life of an upload on the server, which any thread can end.

use std::borrow::Cow;
use std::hash::{BuildHasher, RandomState};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use object_store::multipart::{MultipartStore, PartId};
use object_store::{
    Attribute, Attributes, HeaderValue, ObjectStore, PutMode, PutMultipartOptions, PutOptions,
    PutResult, UpdateVersion,
};
use tokio::task::AbortHandle;
use xcleave_xml::lock;
use xcleave_xml::storage::Url;

use super::properties::Properties;
use crate::bucket::{ObjectClient, ObjectHead};
use crate::error::{Result, S3Error};
use crate::rewrite::RequestChange;
use crate::task::RequestTask;
use crate::transport::REPLACED;

/// The name of the metadata by which an update in place knows its own version.
const MARK: Attribute = Attribute::Metadata(Cow::Borrowed("xcleave-update"));
/// A process that is told to end must not hang on a network that is down.
const ABORT_TIMEOUT: Duration = Duration::from_secs(10);
const ABORTS_AT_ONCE: usize = 32;

#[derive(Debug)]
pub struct Multipart {
    address: ObjectClient,
    predecessor: Predecessor,
    mark: String,
    /// Locked while the upload is begun and completed, so that an abort comes before or after those.
    phase: Mutex<UploadPhase>,
}

/// What an upload has to do with the object whose place it takes.
#[derive(Debug)]
pub enum Predecessor {
    /// Nothing.
    Any,
    /// It is the next version of this one, in this content coding, and may replace no other.
    Updated { version: String, coding: Option<String> },
    /// It is a copy of this version, with which to bring that back.
    Copied { version: String },
}

#[derive(Debug)]
enum UploadPhase {
    Unbegun,
    Open { id: String, parts: Vec<AbortHandle> },
    Over,
}

impl Multipart {
    pub fn new(address: ObjectClient, predecessor: Predecessor) -> Self {
        let mark = format!("{:016x}", RandomState::new().hash_one(0));
        Self { address, predecessor, mark, phase: Mutex::new(UploadPhase::Unbegun) }
    }

    pub fn url(&self) -> &Url {
        &self.address.url
    }

    pub fn has_begun(&self) -> bool {
        !matches!(*lock(&self.phase), UploadPhase::Unbegun)
    }

    /// Its identifier.
    pub fn begin(&self) -> Result<String> {
        self.begin_in(&mut lock(&self.phase))
    }

    fn begin_in(&self, phase: &mut UploadPhase) -> Result<String> {
        match phase {
            UploadPhase::Open { id, .. } => Ok(id.clone()),
            UploadPhase::Over => Err(S3Error::cancelled()),
            UploadPhase::Unbegun => {
                let Properties { attributes, tags, headers } = self.properties()?;
                let options = PutMultipartOptions { attributes, tags, ..Default::default() };
                let create = |at: ObjectClient| async move {
                    let create = at.client.create_multipart_opts(&at.path, options);
                    at.call_with(RequestChange::Headers(headers), create).await
                };
                let id = self.address.spawn(create).wait()?;
                *phase = UploadPhase::Open { id: id.clone(), parts: Vec::new() };
                Ok(id)
            }
        }
    }

    /// Starts to send a part.
    pub fn send(&self, index: usize, bytes: Vec<u8>) -> Result<RequestTask<String>> {
        let mut phase = lock(&self.phase);
        let task = put_part(&self.address, self.begin_in(&mut phase)?, index, bytes);
        if let UploadPhase::Open { parts, .. } = &mut *phase {
            parts.retain(|part| !part.is_finished());
            parts.extend(task.handle());
        }
        Ok(task)
    }

    /// Has the server fill a part with a version of the object, or a range of it, and gives the part's tag.
    pub fn copy_part(
        &self,
        index: usize,
        version: &str,
        range: Option<Range<u64>>,
    ) -> Result<String> {
        let (id, version) =
            (self.begin()?, HeaderValue::from_str(version).map_err(|_| unsendable())?);
        let copy = |at: ObjectClient| async move {
            let put = at.client.put_part(&at.path, &id, index, Vec::new().into());
            Ok(at.call_with(RequestChange::CopyPart { version, range }, put).await?.content_id)
        };
        self.address.spawn(copy).wait()
    }

    /// Makes the object of the parts with these tags, and gives its version.
    pub fn complete(&self, tags: Vec<String>) -> Result<String> {
        let mut phase = lock(&self.phase);
        let id = self.begin_in(&mut phase)?;
        let parts = tags.into_iter().map(|content_id| PartId { content_id }).collect();
        let original = self.original().map(str::parse).transpose().map_err(|_| unsendable())?;
        let complete = |at: ObjectClient| {
            REPLACED.scope(original, async move {
                Ok(at.client.complete_multipart(&at.path, &id, parts).await?)
            })
        };
        let version = self.version_after(self.address.spawn(complete).wait())?;
        *phase = UploadPhase::Over;
        Ok(version)
    }

    /// Makes the object in one request, and gives its version.
    pub fn put_whole(&self, bytes: Vec<u8>) -> Result<String> {
        let mut phase = lock(&self.phase);
        if let UploadPhase::Over = *phase {
            return Err(S3Error::cancelled());
        }
        let update =
            |tag: &str| PutMode::Update(UpdateVersion { e_tag: Some(tag.into()), version: None });
        let mode = self.original().map_or(PutMode::Overwrite, update);
        let Properties { attributes, tags, headers } = self.properties()?;
        let options = PutOptions { mode, attributes, tags, ..PutOptions::default() };
        let put = |at: ObjectClient| async move {
            let put = at.client.put_opts(&at.path, bytes.into(), options);
            at.call_with(RequestChange::Headers(headers), put).await
        };
        *phase = UploadPhase::Over;
        self.version_after(self.address.spawn(put).wait())
    }

    /// The only version that it may replace.
    fn original(&self) -> Option<&str> {
        match &self.predecessor {
            Predecessor::Updated { version, .. } => Some(version),
            Predecessor::Any | Predecessor::Copied { .. } => None,
        }
    }

    fn properties(&self) -> Result<Properties> {
        let of = |version: &String| {
            let request = self.address.spawn(|at| Properties::of(at, version.clone()));
            request.wait().map_err(S3Error::of_version)
        };
        match &self.predecessor {
            Predecessor::Any => Ok(Properties::default()),
            Predecessor::Copied { version } => of(version),
            Predecessor::Updated { version, coding } => {
                let mut properties = of(version)?.for_new_content(coding.as_deref());
                properties.attributes.insert(MARK, self.mark.clone().into());
                Ok(properties)
            }
        }
    }

    /// If the answer to a replacement is lost, the retry finds the original gone. To report that as a failure would
    /// have the user apply the update twice.
    fn version_after(&self, outcome: Result<PutResult>) -> Result<String> {
        let error = match outcome {
            Ok(result) => return Ok(result.e_tag.unwrap_or_default()),
            Err(error) if self.original().is_none() => return Err(error),
            Err(error) => error.of_version(),
        };
        let is_marked =
            |attributes: &Attributes| attributes.get(&MARK).is_some_and(|mark| **mark == self.mark);
        match self.address.spawn(ObjectClient::head).wait() {
            Ok(ObjectHead { info, attributes, .. }) if is_marked(&attributes) => Ok(info.version),
            Err(unknown) if !unknown.is_missing() => {
                Err(error.and("whether it was replaced all the same is not known"))
            }
            _ => Err(error),
        }
    }

    fn abort(&self) -> Option<RequestTask<()>> {
        let UploadPhase::Open { id, parts } =
            std::mem::replace(&mut *lock(&self.phase), UploadPhase::Over)
        else {
            return None;
        };
        parts.iter().for_each(AbortHandle::abort);
        let abort =
            |at: ObjectClient| async move { Ok(at.client.abort_multipart(&at.path, &id).await?) };
        Some(self.address.spawn(abort))
    }
}

fn unsendable() -> S3Error {
    S3Error::other("its ETag cannot be sent back to the server")
}

pub fn put_part(
    address: &ObjectClient,
    id: String,
    index: usize,
    bytes: Vec<u8>,
) -> RequestTask<String> {
    address.spawn(|at| async move {
        Ok(at.client.put_part(&at.path, &id, index, bytes.into()).await?.content_id)
    })
}

/// Ends those that are not complete, and has the server drop their parts, as far as it can be reached.
pub fn abort_all(uploads: &[Arc<Multipart>]) {
    let mut is_reachable = true;
    for some in uploads.chunks(ABORTS_AT_ONCE) {
        let tasks: Vec<_> = some.iter().filter_map(|upload| upload.abort()).collect();
        is_reachable =
            is_reachable && tasks.into_iter().all(|task| task.wait_for(ABORT_TIMEOUT).is_some());
    }
}
