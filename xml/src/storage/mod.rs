//! Where bytes are kept: in local files, or in the objects of a remote store.
//!
//! Both are read as a [`Blob`], by position, and written once from start to end. A path that reads like a [`Url`]
//! names an object. Nothing here touches the network: that is left to the [`Service`] behind a [`Remote`].

mod blob;
mod reads;
mod remote;
mod temporary;
mod url;

pub use blob::{Blob, read_file_at, sync_and_close};
pub use reads::ReadLog;
pub use remote::{Object, ObjectInfo, Remote, RemoteError, Service, Traffic, Upload, UrlTarget};
pub use temporary::{is_in_memory, temporary_file, temporary_folder};
pub use url::Url;
