//! What a query reads and writes beside its input and its result.

use std::io::Write;
use std::sync::Arc;

use xcleave_xml::Node;
use xcleave_xml::storage::Remote;
use xcleave_xquery::output::{Format, Output};
use xcleave_xquery::{Error, GrowthProbe, LocalResources, Resources, Result, uri};

use crate::files::Transaction;
use crate::memory::QueryGrowth;
use crate::s3::is_secret;
use crate::{ErrorKind, Target};

pub struct RunResources {
    pub external_entities: bool,
    pub remote: Remote,
    /// Where `fn:put` writes. With none it writes nothing.
    pub files: Option<Transaction>,
    pub growth: Arc<QueryGrowth>,
}

impl Resources for RunResources {
    fn reads_external_entities(&self) -> bool {
        self.external_entities
    }

    fn remote(&self) -> Remote {
        self.remote.clone()
    }

    fn environment_variable(&self, name: &str) -> Option<String> {
        LocalResources.environment_variable(name).filter(|_| !is_secret(name))
    }

    fn environment_variable_names(&self) -> Vec<String> {
        let names = LocalResources.environment_variable_names().into_iter();
        names.filter(|name| !is_secret(name)).collect()
    }

    fn growth_probe(&self) -> Option<&GrowthProbe> {
        Some(&self.growth.probe)
    }

    fn put(&self, uri: &str, node: &Node) -> Result<()> {
        let path = uri::to_path_or_object(uri).ok_or_else(|| {
            Error::new(
                "FOUP0002",
                format!("cannot store at {uri}: only local files and s3:// objects can be written"),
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
