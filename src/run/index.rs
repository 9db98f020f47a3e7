//! Storing what makes later runs fast.

use std::time::Instant;

use xcleave_runner::{Input, Job, Sources};
use xcleave_xml::project::Projection;

use super::Run;
use super::actions::{Prepared, no_input};
use super::faults::Texts;
use crate::{Error, Query, Report};

impl Run {
    /// Stores the partition of each input in the cache, as the first query on it would.
    pub fn index(self) -> Result<Report, Error> {
        self.store(None)
    }

    /// Also stores the parts of each input as packed columns, which later queries read instead of the XML. If there are
    /// `paths`, only what they need is packed.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # std::env::set_current_dir(&folder).unwrap();
    /// # xcleave::Generator::new(600_000).write(xcleave::Target::file("auction.xml"))?;
    /// use xcleave::{Cache, Query, Run};
    ///
    /// Run::new().input("auction.xml").cache(&Cache::new("cache")).pack(&[Query::new("/site/people")])?;
    /// # Ok::<(), xcleave::Error>(())
    /// ```
    pub fn pack(self, paths: &[Query]) -> Result<Report, Error> {
        self.store(Some(paths))
    }

    fn store(mut self, paths: Option<&[Query]>) -> Result<Report, Error> {
        let start = Instant::now();
        self.fall_back_on_stdin();
        if self.inputs.is_empty() {
            return Err(no_input());
        } else if self.inputs.iter().any(|input| !matches!(input, Input::Path(_))) {
            return Err(Error::usage("a stream cannot be indexed")
                .advise("save it as a file, which may be compressed"));
        } else if self.settings.store.is_none() {
            return Err(Error::usage("there is no cache to store anything in")
                .advise("leave out --no-cache, or name a folder with --cache-dir"));
        } else if self.settings.reading.recover || self.settings.multi_doc {
            return Err(Error::usage(
                "nothing is stored of what is read with --recover or --multi-doc",
            )
            .advise("write it as one well-formed document first, and index that"));
        }
        let failed = |error| Texts::default().run_error(error);
        let sources = self.open().map_err(failed)?;
        let mut scope = paths.map(|paths| {
            if paths.is_empty() { Projection::everything() } else { Projection::default() }
        });
        for path in paths.unwrap_or_default() {
            let needed = self.needs_of(path, &sources)?;
            scope.iter_mut().for_each(|scope| scope.include(&needed));
        }
        let stats =
            xcleave_runner::index(&sources, scope.as_ref(), &self.settings).map_err(failed)?;
        Ok(self.report(stats, Vec::new(), start))
    }

    fn needs_of(&self, path: &Query, sources: &Sources) -> Result<Projection, Error> {
        let Prepared { program, bindings, texts, .. } =
            Prepared::on(sources, path, self.resources())?;
        let job = Job::new(program, bindings, Sources::assumed(), &self.settings)
            .map_err(|error| texts.run_error(error))?;
        job.projection().ok_or_else(|| {
            Error::usage(format!("{} selects nothing of the input", path.text))
                .advise("give a path, such as /site/people")
        })
    }
}
