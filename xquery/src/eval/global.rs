//! Global variables and the initial context item, which are evaluated when first read.

use super::Context;
use crate::ir::{Body, GlobalId};
use crate::{Error, Focus, FocusUse, Result, Sequence};

impl<'a> Context<'a> {
    /// The value of a global variable.
    #[inline]
    pub fn global(&mut self, id: GlobalId) -> Result<&'a Sequence> {
        match self.environment.globals[id.0].get() {
            Some(value) => Ok(value),
            None => self.initialize(id.0),
        }
    }

    /// The focus of the query body.
    pub(super) fn initial_focus(&mut self) -> Result<Focus> {
        let item = self.global(GlobalId(self.program.globals.len()))?;
        Ok(item.get(0).map(Focus::on).unwrap_or_default())
    }

    #[cold]
    fn initialize(&mut self, index: usize) -> Result<&'a Sequence> {
        let global = self.program.globals.get(index);
        if self.initializing.contains(&index) {
            let name = global
                .map_or_else(|| "the context item".into(), |global| format!("${}", global.name));
            return Err(Error::new("XQDY0054", format!("the value of {name} depends on itself")));
        }
        self.initializing.push(index);
        let lazy = &self.environment.globals[index];
        // Threads that waited for each other around a cycle would never find it.
        let value = match global {
            Some(global) if global.may_be_circular => {
                lazy.compute_without_waiting(|| self.variable_value(GlobalId(index)))
            }
            Some(_) => lazy.get_or_compute(|| self.variable_value(GlobalId(index))),
            None => lazy.compute_without_waiting(|| self.context_item_value()),
        };
        self.initializing.pop();
        // The initializer does not lie within the `try` that happens to read the variable first.
        value.map_err(Error::uncatchable)
    }

    fn variable_value(&mut self, id: GlobalId) -> Result<Sequence> {
        let global = &self.program[id];
        let mut variables = self.environment.inputs.variables.iter();
        let given = variables.rfind(|(name, _)| global.external && *name == global.name);
        let checked = match (given, &global.initializer, &global.declared) {
            (Some((_, given)), _, Some(declared)) => declared.convert(given.clone()),
            (Some((_, given)), _, None) => Ok(given.clone()),
            (None, Some(initializer), declared) => {
                let value = self.initializer_value(initializer)?;
                declared.iter().try_for_each(|declared| declared.check(&value)).map(|()| value)
            }
            (None, None, _) => {
                Err(Error::new("XPDY0002", "the external variable was given no value"))
            }
        };
        checked.map_err(|error| error.about(format_args!("${}", global.name)).at(global.span))
    }

    fn context_item_value(&mut self) -> Result<Sequence> {
        let declaration = &self.program.context_item;
        let given = self.environment.inputs.context_item.as_ref().filter(|_| !declaration.fixed);
        let value = match (given, &declaration.initializer) {
            (Some(given), _) => given.clone().into(),
            (None, Some(initializer)) => self.initializer_value(initializer)?,
            (None, None) => return Ok(Sequence::empty()),
        };
        let checked = declaration.types.iter().try_for_each(|declared| declared.check(&value));
        checked.map_err(|error| error.about("the context item").at(declaration.span))?;
        Ok(value)
    }

    fn initializer_value(&mut self, initializer: &'a Body) -> Result<Sequence> {
        let needs_focus = initializer.expr.focus_use() != FocusUse::NONE;
        let focus = if needs_focus { self.initial_focus()? } else { Focus::default() };
        let outer = self.replace_frame(Vec::new());
        let value = self.with_focus(focus, |cx| cx.eval(&initializer.expr));
        self.frame = outer;
        value
    }
}
