//! What a query reads and writes beside its input and its result.

use std::io::Write;
use std::sync::Arc;

use xcleave_xml::Node;
use xcleave_xquery::output::{Format, Output};
use xcleave_xquery::{Error, Resources, Result, uri};

use crate::files::Transaction;
use crate::{ErrorKind, Target};

pub struct RunResources {
    pub external_entities: bool,
    /// Where `fn:put` writes. With none it writes nothing.
    pub files: Option<Arc<Transaction>>,
}

impl Resources for RunResources {
    fn reads_external_entities(&self) -> bool {
        self.external_entities
    }

    fn put(&self, uri: &str, node: &Node) -> Result<()> {
        let path = uri::to_path(uri).ok_or_else(|| {
            Error::new(
                "FOUP0002",
                format!("cannot store at {uri}: only local files can be written"),
            )
        })?;
        let Some(files) = &self.files else { return Ok(()) };
        let write = |sink: &mut dyn Write| {
            let mut output = Output::bytes(sink, &Format::Lines)?;
            output.item(&node.clone().into())?;
            output.finish()
        };
        let failed = |error: Error| crate::Error::new(ErrorKind::System, error.message());
        Target::file(path).fill(files, |sink| write(sink).map_err(failed)).map_err(Error::host)
    }
}
