//! What some files and folders are like at one time.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use xcleave_partitioner::{Stamp, canonical, files_in};
use xcleave_xml::input::{InputOptions, is_hidden};
use xcleave_xml::storage::{Remote, Url};

#[derive(Debug, Default)]
pub(super) struct Snapshot {
    /// The absolute paths that were asked for.
    roots: Vec<PathBuf>,
    /// The files that they lead to, by their canonical paths.
    files: BTreeMap<PathBuf, Stamp>,
    /// The canonical paths of those that are folders.
    folders: Vec<PathBuf>,
    /// Present once an object or a prefix is among the roots.
    remote: Option<Remote>,
}

impl Snapshot {
    pub fn add(&mut self, root: PathBuf) {
        if let Some(url) = Url::of(&root) {
            return self.add_objects(&url);
        }
        let paths = match root.canonicalize().ok().filter(|path| path.is_dir()) {
            Some(folder) => {
                self.folders.push(folder);
                // What cannot be listed looks empty, and so changed once it can.
                let files = files_in(&root, &InputOptions::default()).unwrap_or_default();
                files.into_iter().map(|file| file.path).collect()
            }
            None => vec![root.clone()],
        };
        for path in paths {
            if let (Ok(path), Ok(metadata)) = (path.canonicalize(), path.metadata()) {
                self.files.entry(path).or_insert_with(|| Stamp::of(&metadata));
            }
        }
        self.roots.push(root);
    }

    fn add_objects(&mut self, url: &Url) {
        self.roots.push(url.path());
        let Ok(service) = self.remote.get_or_insert_with(crate::s3::remote).service() else {
            return;
        };
        let objects = match service.info(url) {
            Ok(object) => vec![object],
            Err(_) => {
                self.folders.push(url.path());
                // Telling which are XML would take a request for each, at every look.
                let mut objects = service.list(url).unwrap_or_default();
                objects.retain(|object| {
                    !url.relative(&object.url).unwrap_or_default().split('/').any(is_hidden)
                });
                objects
            }
        };
        for object in objects {
            self.files.entry(object.url.path()).or_insert_with(|| Stamp::of_object(&object));
        }
    }

    /// Whether each look takes a request.
    pub fn is_remote(&self) -> bool {
        self.remote.is_some()
    }

    /// The same paths as they are now.
    pub fn retake(&self) -> Snapshot {
        let mut present = Snapshot { remote: self.remote.clone(), ..Snapshot::default() };
        self.roots.iter().for_each(|root| present.add(root.clone()));
        present
    }

    /// Takes a file that the watch has written itself as seen.
    pub fn ignore_own_write(&mut self, path: PathBuf, stamp: Stamp) {
        if self.holds(&path) || (self.concerns(&path) && self.retake().holds(&path)) {
            self.files.insert(path, stamp);
        }
    }

    pub fn holds(&self, path: &Path) -> bool {
        self.files.contains_key(path)
    }

    /// Whether `path` was asked for, or leads to one of its files or folders.
    pub fn covers(&self, path: &Path) -> bool {
        canonical(path).is_some_and(|place| self.holds(&place) || self.folders.contains(&place))
            || std::path::absolute(path).is_ok_and(|path| self.roots.contains(&path))
    }

    /// Whether an event at `path` may make a difference.
    pub fn concerns(&self, path: &Path) -> bool {
        self.holds(path)
            || self.roots.iter().any(|root| root == path)
            || self.folders.iter().any(|folder| path.starts_with(folder))
    }
}

impl PartialEq for Snapshot {
    fn eq(&self, other: &Snapshot) -> bool {
        self.files == other.files && self.folders == other.folders
    }
}
