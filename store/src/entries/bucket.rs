//! A cache under a prefix in a bucket, with one object for each file.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::OnceLock;

use xcleave_xml::storage::{Blob, Remote, Service, Upload, Url};

use super::backend::{FolderListing, PendingFile, StoreBackend};

#[derive(Debug)]
pub(super) struct Bucket {
    remote: Remote,
    /// Why it could not be reached. It is not asked again, since each attempt would go through all its retries.
    outage: OnceLock<String>,
}

impl Bucket {
    pub fn new(remote: Remote) -> Self {
        Self { remote, outage: OnceLock::new() }
    }

    fn request<T>(
        &self,
        path: &Path,
        send: impl FnOnce(&dyn Service, &Url) -> io::Result<T>,
    ) -> io::Result<T> {
        if let Some(why) = self.outage.get() {
            return Err(io::Error::other(why.clone()));
        }
        send(self.remote.service()?, &url_of(path)?).inspect_err(|error| {
            if !matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::PermissionDenied) {
                self.outage.get_or_init(|| error.to_string());
            }
        })
    }
}

fn url_of(path: &Path) -> io::Result<Url> {
    Url::of(path).ok_or_else(|| io::ErrorKind::InvalidInput.into())
}

impl StoreBackend for Bucket {
    fn open(&self, path: &Path) -> io::Result<Option<Blob>> {
        match self.request(path, |service, url| service.open(url)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            opened => opened.map(Some),
        }
    }

    fn create(&self, path: &Path) -> io::Result<Box<dyn PendingFile>> {
        Ok(Box::new(self.request(path, |service, url| service.create(url))?))
    }

    fn names(&self, folder: &Path) -> io::Result<Vec<String>> {
        self.request(folder, |service, url| {
            let objects = service.list(url)?;
            let names = objects.iter().filter_map(|object| url.relative(&object.url));
            Ok(names.map(String::from).collect())
        })
    }

    fn folders(&self, root: &Path, is_wanted: fn(&str) -> bool) -> io::Result<Vec<FolderListing>> {
        let (prefix, mut folders) = (url_of(root)?, BTreeMap::new());
        for object in self.request(root, |service, url| service.list(url))? {
            let names = prefix.relative(&object.url).and_then(|key| key.split_once('/'));
            let Some((name, file)) = names.filter(|(name, _)| is_wanted(name)) else { continue };
            let folder = folders.entry(name.to_owned()).or_insert_with(|| FolderListing {
                path: root.join(name),
                modified: object.modified,
                bytes: 0,
                files: Vec::new(),
            });
            folder.bytes += object.length;
            folder.files.push((file.into(), object.modified));
        }
        Ok(folders.into_values().collect())
    }

    fn link(&self, from: &Path, to: &Path) -> io::Result<()> {
        // An object may be too large to copy, which is no outage.
        self.request(from, |service, from| Ok(service.copy(from, &url_of(to)?)))?
    }

    fn touch(&self, _: &Path) -> bool {
        false
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.request(path, |service, url| service.remove(url))
    }

    fn remove_folder(&self, folder: &Path) -> io::Result<()> {
        self.names(folder)?.iter().try_for_each(|name| self.remove(&folder.join(name)))
    }

    fn has_failed_request(&self) -> bool {
        self.remote.service().is_ok_and(|service| service.has_failed())
    }
}

impl PendingFile for Box<dyn Upload> {
    fn commit(self: Box<Self>, _: &Path) -> io::Result<()> {
        Upload::commit(*self).map(drop)
    }
}
