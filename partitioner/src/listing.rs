//! Which files of a folder, and which objects below a prefix, are inputs.

use std::collections::HashSet;
use std::fs::File;
use std::io;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use xcleave_xml::ThreadPool;
use xcleave_xml::input::{Input, InputOptions, MemberKind, is_hidden};
use xcleave_xml::storage::{Blob, ObjectInfo, Url};

use crate::Error;

/// How many objects are asked for their first bytes at a time.
const REQUESTS: usize = 32;

/// A file or an object that holds at least one document.
#[derive(Debug)]
pub struct ListedFile {
    /// Its path or URL.
    pub path: PathBuf,
    /// The same from the folder or the prefix on, with `/` between the names.
    pub relative: String,
    /// The version that was listed, if it is an object.
    pub object: Option<Blob>,
}

/// What all names of a file, a folder or an object have in common. `None` if a local one is missing.
pub fn canonical(path: &Path) -> Option<PathBuf> {
    Url::of(path).map(|url| url.path()).or_else(|| path.canonicalize().ok())
}

/// The files that are read of a folder, sorted by path.
pub fn files_in(folder: &Path, options: &InputOptions) -> Result<Vec<ListedFile>, Error> {
    let (mut files, mut has_links) = (Vec::new(), false);
    for entry in walkdir::WalkDir::new(folder)
        .min_depth(1)
        .follow_links(true)
        // Siblings differ only in their names, and finding those for each comparison takes long.
        .sort_by(|a, b| a.path().as_os_str().cmp(b.path().as_os_str()))
        .into_iter()
        .filter_entry(|entry| !is_hidden(&entry.file_name().to_string_lossy()))
    {
        has_links |= entry.as_ref().is_ok_and(walkdir::DirEntry::path_is_symlink);
        let (is_file, path) = match entry {
            Ok(entry) if entry.file_type().is_dir() => continue,
            Ok(entry) => (entry.file_type().is_file(), entry.into_path()),
            // What a link to a folder above it holds is listed anyway.
            Err(error) if error.loop_ancestor().is_some() => continue,
            Err(error) => match error.path().filter(|path| path.is_symlink() && !path.exists()) {
                // A link to a document that is gone must fail when its turn comes.
                Some(link) => {
                    let kind = MemberKind::named(&link.to_string_lossy());
                    (kind == Some(MemberKind::Document), link.into())
                }
                None => {
                    let name = error.path().unwrap_or(folder).display().to_string();
                    return Err(Error::reading(&name, error.into()));
                }
            },
        };
        let relative = path.strip_prefix(folder).unwrap_or(&path).to_string_lossy();
        let relative = relative.replace(std::path::MAIN_SEPARATOR, "/");
        let file = ListedFile { path, relative, object: None };
        if !options.members.selects(&file.relative) {
            continue;
        }
        if !is_file {
            options.members.pass_over(file.path.display().to_string());
        } else if file.has_document(options) {
            files.push(file);
        }
    }
    Ok(if has_links { without_aliases(folder, files) } else { files })
}

/// Keeps one name of each file: its own if that is listed, and else that of its first link.
fn without_aliases(folder: &Path, mut files: Vec<ListedFile>) -> Vec<ListedFile> {
    let root = canonical(folder).unwrap_or_default();
    let own = |file: &ListedFile| root.join(file.path.strip_prefix(folder).unwrap_or(&file.path));
    let mut taken: HashSet<PathBuf> = files.iter().map(own).collect();
    files.retain(|file| {
        canonical(&file.path).is_none_or(|real| real == own(file) || taken.insert(real))
    });
    files
}

/// Those of the objects below `prefix` that would be read of a folder.
pub(crate) fn objects_in(
    prefix: &Url,
    objects: Vec<ObjectInfo>,
    options: &InputOptions,
) -> io::Result<Vec<ListedFile>> {
    let service = options.remote.service()?;
    let listed = |info: ObjectInfo| {
        let relative = prefix.relative(&info.url).unwrap_or_default().to_owned();
        // A console marks a folder with an empty object.
        (!info.url.is_prefix() && options.members.selects(&relative)).then(|| ListedFile {
            path: info.url.path(),
            relative,
            object: Some(service.open_version(info)),
        })
    };
    let objects: Vec<ListedFile> = objects.into_iter().filter_map(listed).collect();
    // These threads only wait for the network, so `--jobs` does not count them.
    let unnamed = objects.iter().filter(|object| MemberKind::named(&object.relative).is_none());
    let requests = NonZeroUsize::new(unnamed.count().min(REQUESTS)).unwrap_or(NonZeroUsize::MIN);
    let keep = |object: ListedFile| object.has_document(options).then_some(object);
    Ok(ThreadPool::new(requests).map(objects, keep).into_iter().flatten().collect())
}

impl ListedFile {
    /// What cannot be read may have one. Its error then comes in its turn.
    fn has_document(&self, options: &InputOptions) -> bool {
        match MemberKind::named(&self.relative).map_or_else(|| self.content(options), Ok) {
            Ok(MemberKind::Other) if options.members.wants(&self.relative) => {
                options.members.pass_over(self.path.display().to_string());
                false
            }
            content => matches!(content, Ok(MemberKind::Document | MemberKind::Archive) | Err(_)),
        }
    }

    fn content(&self, options: &InputOptions) -> io::Result<MemberKind> {
        let blob =
            self.object.clone().map_or_else(|| File::open(&self.path).map(Blob::from), Ok)?;
        let members = options.members.within(&self.relative);
        Input::content(&self.path, blob, &InputOptions { members, ..options.clone() })
    }
}
