//! The folder of a document inside a zip archive, in which its DTD is looked for.

use std::fmt;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use super::ZipMember;

/// A folder in an archive. Its files go by paths such as `books.zip/dtd/book.dtd`.
#[derive(Clone)]
pub struct ArchiveFolder {
    /// All the files of the archive, sorted by name.
    members: Arc<[ZipMember]>,
    archive: PathBuf,
    path: PathBuf,
}

impl ArchiveFolder {
    /// The folder of `document`, which is one of the `members` of `archive`.
    pub(crate) fn of(document: &ZipMember, members: &Arc<[ZipMember]>, archive: &str) -> Self {
        let folder = Path::new(document.name()).parent().and_then(member_name).unwrap_or_default();
        let path = Path::new(archive).join(folder);
        Self { members: Arc::clone(members), archive: archive.into(), path }
    }

    /// What the paths of its files start with.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file of the archive that `path` leads to, without `.` and `..`. It may be in another folder.
    pub fn find(&self, path: &Path) -> Option<PathBuf> {
        self.member(path).map(|(name, _)| self.archive.join(name))
    }

    /// The first `limit` bytes of that file, if there is one.
    pub fn read(&self, path: &Path, limit: u64) -> Option<io::Result<Vec<u8>>> {
        let (mut bytes, (_, member)) = (Vec::new(), self.member(path)?);
        Some(member.read().and_then(|it| it.take(limit).read_to_end(&mut bytes)).map(|_| bytes))
    }

    fn member(&self, path: &Path) -> Option<(String, &ZipMember)> {
        let name = member_name(path.strip_prefix(&self.archive).ok()?)?;
        // Some programs write `./` before each name.
        let member = [&name, &format!("./{name}")].into_iter().find_map(|name| {
            let at = self.members.partition_point(|member| member.name() < name.as_str());
            self.members.get(at).filter(|member| member.name() == name)
        })?;
        Some((name, member))
    }
}

/// A path with `/` between its names and without `.` and `..`, unless it leads out of where it starts.
pub(crate) fn member_name(path: &Path) -> Option<String> {
    let mut names = Vec::new();
    for step in path.components() {
        match step {
            Component::Normal(name) => names.push(name.to_str()?),
            Component::ParentDir => _ = names.pop()?,
            _ => {}
        }
    }
    Some(names.join("/"))
}

impl fmt::Debug for ArchiveFolder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ArchiveFolder").field(&self.path).finish()
    }
}
