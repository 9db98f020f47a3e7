//! Where what is learnt about a file is kept between runs.

use std::env;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use xcleave_partitioner::canonical;
use xcleave_store::{EntryInfo, Store};
use xcleave_xml::storage::{Remote, Url};

use crate::Error;
use crate::error::cannot;

/// A folder in which runs keep the partitions of their inputs, so that later runs read less.
///
/// It never changes a result, and any number of processes may share it.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # std::env::set_current_dir(&folder).unwrap();
/// # xcleave::Generator::new(600_000).write(xcleave::Target::file("auction.xml"))?;
/// use xcleave::{Cache, Query, Run, Target};
///
/// let (cache, people) = (Cache::new("cache"), Query::new("//person/name"));
/// Run::new().input("auction.xml").cache(&cache).check()?;
/// let report = Run::new().input("auction.xml").cache(&cache).query(&people, Target::file("people.txt"))?;
/// assert!(report.stats.partition_reused);
/// # Ok::<(), xcleave::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cache {
    folder: PathBuf,
    limit: u64,
}

/// What a [`Cache`] holds of one input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheEntry {
    /// The input, unless the entry is damaged.
    pub input: Option<PathBuf>,
    /// The size of what is stored.
    pub bytes: u64,
    /// When a run last used it.
    pub used: SystemTime,
}

impl Cache {
    /// The size that a cache is held to unless another [`limit`](Self::limit) is set.
    pub const DEFAULT_LIMIT: u64 = 20 << 30;

    /// The cache in `folder`, which is made when there is something to store. It may be an `s3://` prefix.
    pub fn new(folder: impl Into<PathBuf>) -> Cache {
        Cache { folder: Url::without_secrets(folder.into()), limit: Self::DEFAULT_LIMIT }
    }

    /// The cache that `XCLEAVE_CACHE_DIR` names, or else that in the user's cache folder, if there is one.
    pub fn of_user() -> Option<Cache> {
        let named =
            |variable| env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from);
        let of_platform = || {
            if cfg!(windows) {
                return named("LOCALAPPDATA");
            }
            let in_home = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
            named("XDG_CACHE_HOME")
                .filter(|folder| folder.is_absolute())
                .or_else(|| Some(env::home_dir()?.join(in_home)))
        };
        named("XCLEAVE_CACHE_DIR").or_else(|| Some(of_platform()?.join("xcleave"))).map(Cache::new)
    }

    /// Sets the size past which the entries that have gone unused for longest are removed.
    pub fn limit(self, bytes: u64) -> Cache {
        Cache { limit: bytes, ..self }
    }

    /// Where it is.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Its entries, last used first.
    pub fn list(&self) -> Result<Vec<CacheEntry>, Error> {
        Ok(self.listed()?.iter().map(describe).collect())
    }

    /// Removes all entries, and gives them. Other files in its folder stay.
    pub fn clear(&self) -> Result<Vec<CacheEntry>, Error> {
        self.remove(|_| true)
    }

    /// Removes the entry of a file, or those of the files in and below a folder, and gives them.
    pub fn clear_input(&self, input: impl AsRef<Path>) -> Result<Vec<CacheEntry>, Error> {
        let input = input.as_ref();
        // The input may be gone.
        let resolved = canonical(input).map_or_else(|| std::path::absolute(input), Ok);
        let resolved = resolved.map_err(cannot("find", input))?;
        self.remove(|entry| entry.source.as_ref().is_some_and(|path| path.starts_with(&resolved)))
    }

    pub(crate) fn store(&self, remote: &Remote) -> Store {
        Store::through(remote, &self.folder, self.limit)
    }

    fn listed(&self) -> Result<Vec<EntryInfo>, Error> {
        self.store(&crate::s3::remote()).list().map_err(cannot("read the cache", &self.folder))
    }

    fn remove(&self, is_meant: impl FnMut(&EntryInfo) -> bool) -> Result<Vec<CacheEntry>, Error> {
        let remove = |entry: EntryInfo| entry.remove().map(|()| describe(&entry));
        let removed = self.listed()?.into_iter().filter(is_meant).map(remove);
        removed.collect::<Result<_, _>>().map_err(cannot("clear the cache", &self.folder))
    }
}

fn describe(entry: &EntryInfo) -> CacheEntry {
    CacheEntry { input: entry.source.clone(), bytes: entry.bytes, used: entry.used }
}
