//! The [sources of parts](crate::PartSource), one to a file.

mod earlier;
mod range_queue;
mod ranges;
mod refresh;
mod stored;
mod update_output;

pub use ranges::RangeSource;
pub use refresh::RefreshSource;
pub use stored::StoredSource;
pub use update_output::{ChunkWriter, UpdateOutputSource, WrittenChunk};
