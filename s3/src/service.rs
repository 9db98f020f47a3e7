//! One run's use of S3.

use std::collections::HashMap;
use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Weak};

use bytes::Bytes;
use object_store::ObjectStoreExt;
use xcleave_xml::lock;
use xcleave_xml::storage::{Blob, ObjectInfo, Service, Traffic, Upload, Url};

use crate::bucket::{self, BucketClient, ObjectClient};
use crate::error::{Result, S3Error};
use crate::object::ReadState;
use crate::prefetcher::LEAST_REQUEST;
use crate::transport::TrafficCounter;
use crate::upload::{self, Multipart, ObjectWriter, Predecessor};

/// What is held of objects, for each thread that reads them and at most. It is never over a quarter of the budget.
const HELD_PER_JOB: u64 = 48 << 20;
const MOST_HELD: u64 = 1 << 30;

/// S3, or the server that the `AWS_*` variables name. Nothing is read or started before the first request.
#[derive(derive_more::Debug)]
// The clients would show the access key.
#[debug("S3({counter:?})")]
pub struct S3 {
    clients: Mutex<HashMap<String, BucketClient>>,
    counter: TrafficCounter,
    reads: Arc<ReadState>,
    uploads: Mutex<Vec<Weak<Multipart>>>,
    /// Held while uploads are aborted. The run fails then, and must not end the process before that is done.
    aborting: Mutex<()>,
}

impl Default for S3 {
    fn default() -> Self {
        let (clients, counter, uploads, aborting) = Default::default();
        Self { clients, counter, reads: Arc::new(ReadState::new()), uploads, aborting }
    }
}

impl S3 {
    fn address(&self, url: &Url) -> Result<ObjectClient> {
        let mut clients = lock(&self.clients);
        let client = match clients.get(&url.bucket) {
            Some(client) => client.clone(),
            None => {
                let client = bucket::connect(&url.bucket, &self.counter)?;
                clients.entry(url.bucket.clone()).or_insert(client).clone()
            }
        };
        ObjectClient::new(client, url)
    }

    fn object(&self, url: &Url) -> Result<ObjectClient> {
        match self.address(url)? {
            _ if url.is_prefix() => {
                Err(S3Error::other("it is a prefix; add the name of an object"))
            }
            address => Ok(address),
        }
    }

    fn upload(&self, url: &Url, predecessor: Predecessor) -> io::Result<ObjectWriter> {
        let upload = Arc::new(Multipart::new(self.object(url)?, predecessor));
        let mut uploads = lock(&self.uploads);
        if uploads.len() == uploads.capacity() {
            uploads.retain(|upload| upload.strong_count() > 0);
        }
        uploads.push(Arc::downgrade(&upload));
        let allowance = lock(&self.reads.cache).capacity() / 2;
        Ok(ObjectWriter::new(upload, allowance as usize))
    }
}

impl Service for S3 {
    fn open(&self, url: &Url) -> io::Result<Blob> {
        let address = self.object(url)?;
        let (info, head) = address.spawn(|address| address.open(LEAST_REQUEST)).wait()?;
        Ok(self.reads.open(Ok(address), info, head))
    }

    fn open_version(&self, info: ObjectInfo) -> Blob {
        self.reads.open(self.object(&info.url), info, Bytes::new())
    }

    fn info(&self, url: &Url) -> io::Result<ObjectInfo> {
        Ok(self.object(url)?.spawn(ObjectClient::head).wait()?.info)
    }

    fn list(&self, prefix: &Url) -> io::Result<Vec<ObjectInfo>> {
        Ok(self.address(prefix)?.spawn(ObjectClient::list).wait()?)
    }

    fn create(&self, url: &Url) -> io::Result<Box<dyn Upload>> {
        Ok(Box::new(self.upload(url, Predecessor::Any)?))
    }

    fn replace(&self, original: &ObjectInfo, coding: Option<&str>) -> io::Result<Box<dyn Upload>> {
        let (version, coding) = (original.version.clone(), coding.map(String::from));
        Ok(Box::new(self.upload(&original.url, Predecessor::Updated { version, coding })?))
    }

    fn preserve(&self, url: &Url) -> io::Result<Box<dyn Upload>> {
        let present = self.info(url)?;
        let mut upload =
            self.upload(url, Predecessor::Copied { version: present.version.clone() })?;
        upload.copy(&present).map_err(S3Error::of_version)?;
        Ok(Box::new(upload))
    }

    fn put_part(
        &self,
        url: &Url,
        upload: &str,
        index: usize,
        bytes: Vec<u8>,
    ) -> io::Result<String> {
        Ok(upload::put_part(&self.object(url)?, upload.into(), index, bytes).wait()?)
    }

    fn copy(&self, from: &Url, to: &Url) -> io::Result<()> {
        let to = self.object(to)?.path;
        let copy = |at: ObjectClient| async move { Ok(at.client.copy(&at.path, &to).await?) };
        Ok(self.object(from)?.spawn(copy).wait()?)
    }

    fn remove(&self, url: &Url) -> io::Result<()> {
        let removed =
            self.object(url)?.spawn(|at| async move { Ok(at.client.delete(&at.path).await?) });
        match removed.wait().map_err(io::Error::from) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            outcome => outcome,
        }
    }

    fn abort_uploads(&self) {
        let _aborting = lock(&self.aborting);
        let uploads = std::mem::take(&mut *lock(&self.uploads));
        upload::abort_all(&uploads.iter().filter_map(Weak::upgrade).collect::<Vec<_>>());
    }

    fn fit(&self, memory: u64, jobs: usize) {
        let held = HELD_PER_JOB.saturating_mul(jobs as u64).min(MOST_HELD).min(memory / 4);
        lock(&self.reads.cache).set_capacity(held);
    }

    fn has_failed(&self) -> bool {
        self.reads.has_failed.load(Relaxed)
    }

    fn traffic(&self) -> Traffic {
        self.counter.traffic()
    }

    fn count(&self, traffic: Traffic) {
        self.counter.count(traffic);
    }
}
