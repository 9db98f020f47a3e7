//! Gives a new file the owner, the mode, the access list and the extended attributes of the one that it replaces.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

/// How much of the old file must be kept. In neither case may more users read the new one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Preserve {
    /// All of it, as for an update.
    All,
    /// What the user may keep. As with a copy, a result may well belong to the user who made it.
    Possible,
}

#[cfg(not(unix))]
pub fn copy(_path: &Path, old: &Metadata, new: &File, _keep: Preserve) -> io::Result<()> {
    new.set_permissions(old.permissions())
}

/// `old` describes the file at `path`.
#[cfg(unix)]
pub fn copy(path: &Path, old: &Metadata, new: &File, preserve: Preserve) -> io::Result<()> {
    use std::fs::Permissions;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    use xattr::FileExt;

    let lost = |what: &str, error: io::Error| {
        let message = format!("its {what} cannot be kept ({error}); write a new file with -o");
        io::Error::new(error.kind(), message)
    };
    // The owner comes first, because changing it clears the set-user-ID bit.
    let (present, mut has_group) = (new.metadata()?, true);
    if (present.uid(), present.gid()) != (old.uid(), old.gid())
        && let Err(error) = fchown(new, Some(old.uid()), Some(old.gid()))
    {
        if preserve == Preserve::All {
            return Err(lost("owner", error));
        }
        has_group = fchown(new, None, Some(old.gid())).is_ok();
    }

    let copy_attribute = |name: &std::ffi::OsStr| match xattr::get(path, name)? {
        Some(value) if new.get_xattr(name)?.as_ref() != Some(&value) => new.set_xattr(name, &value),
        _ => Ok(()),
    };
    let (lists, others): (Vec<_>, Vec<_>) =
        names(xattr::list(path))?.into_iter().partition(|name| is_access_list(name));
    // These come before the mode, which may forbid writing them.
    for name in others.iter().filter(|name| !OF_CONTENT.iter().any(|own| name == own)) {
        match copy_attribute(name) {
            Err(error) if preserve == Preserve::All => {
                return Err(lost(&format!("attribute {}", name.display()), error));
            }
            _ => {}
        }
    }

    // The folder's default access list has given the new file entries that the old one may lack.
    if names(new.list_xattr())?.iter().any(|name| name == POSIX_LIST) {
        new.remove_xattr(POSIX_LIST).map_err(|error| lost("access list", error))?;
    }
    if !has_group {
        // The rights of the old group must not go to another, nor those of all to users who had fewer.
        let for_all = if lists.is_empty() { old.mode() & old.mode() >> 3 & 0o7 } else { 0 };
        return new
            .set_permissions(Permissions::from_mode(old.mode() & 0o700 | for_all << 3 | for_all));
    }
    new.set_permissions(old.permissions())?;
    let copied = lists.iter().try_for_each(|name| copy_attribute(name));
    copied.map_err(|error| lost("access list", error))
}

#[cfg(unix)]
const POSIX_LIST: &str = "system.posix_acl_access";

/// The attributes that vouch for the old content. The system drops or renews them when a file is written.
#[cfg(unix)]
const OF_CONTENT: [&str; 3] = ["security.capability", "security.evm", "security.ima"];

/// Linux shows the access lists of POSIX, NFS and SMB as attributes of the system.
#[cfg(unix)]
fn is_access_list(name: &std::ffi::OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b"system.")
}

/// A file system may have no attributes. That the old file is gone is for the commit to report.
#[cfg(unix)]
fn names(listed: io::Result<xattr::XAttrs>) -> io::Result<Vec<std::ffi::OsString>> {
    let is_absence = |error: &io::Error| {
        matches!(error.kind(), io::ErrorKind::Unsupported | io::ErrorKind::NotFound)
            || error.raw_os_error() == Some(nix::errno::Errno::ENOTSUP as i32)
    };
    match listed {
        Err(error) if is_absence(&error) => Ok(Vec::new()),
        listed => listed.map(Iterator::collect),
    }
}
