//! The state of translation, and the scopes of variables.

use std::sync::Arc;

use foldhash::HashMap;
use xcleave_syntax::ast;
use xcleave_xml::QName;

use super::FunctionRegistry;
use super::declarations::VisibleNames;
use super::names::did_you_mean;
use super::settings::PrologSettings;
use crate::ir::{Body, ExprKind, Frame, GlobalId, Slot};
use crate::{Program, Result, StaticContext};

/// Translates the expressions of one module.
pub(super) struct Compiler<'c> {
    pub settings: &'c PrologSettings,
    pub visible: &'c VisibleNames,
    pub builtins: &'static FunctionRegistry,
    pub program: &'c mut Program,
    /// That of the module, or of the innermost direct constructor that declares namespaces.
    pub statics: Arc<StaticContext>,
    /// The prefixes that go as they are written, and that a constructor so far has bound to what they were anyway.
    pub restated_prefixes: Vec<smol_str::SmolStr>,
    /// The global variable whose initializer this is, and which is not in scope there.
    pub declaring: Option<GlobalId>,
    /// The number of variables of the quantifiers around this point.
    pub quantified: usize,
    pub scope: Scope,
    /// The scopes around an inline function, outermost first.
    enclosing: Vec<Scope>,
}

/// The variables of one frame.
#[derive(Default)]
pub(super) struct Scope {
    pub frame: Frame,
    /// Those in scope, innermost last.
    bound: Vec<Slot>,
    /// For each name, its places in `bound`.
    places: HashMap<QName, Vec<usize>>,
    /// The variables of the enclosing frames that are copied to this one.
    captured: HashMap<QName, Slot>,
    /// The slots in the enclosing frame that are copied, each with its slot in this one.
    captures: Vec<(Slot, Slot)>,
}

impl Scope {
    pub fn name(&self, slot: Slot) -> &QName {
        &self.frame.names[slot.0]
    }

    /// The number of variables in scope.
    pub fn depth(&self) -> usize {
        self.bound.len()
    }

    /// Takes all but the first `outer` variables out of scope, and gives them.
    pub fn leave(&mut self, outer: usize) -> Vec<Slot> {
        let left = self.bound.split_off(outer);
        for slot in &left {
            self.places.get_mut(&self.frame.names[slot.0]).and_then(Vec::pop);
        }
        left
    }

    fn bind(&mut self, name: QName) -> Slot {
        self.places.entry(name.clone()).or_default().push(self.bound.len());
        let slot = self.frame.add(name);
        self.bound.push(slot);
        slot
    }

    fn bound_since(&self, outer: usize, name: &QName) -> Option<Slot> {
        let place = *self.places.get(name)?.last()?;
        (place >= outer).then(|| self.bound[place])
    }

    /// Finds a variable here, or captures it from the scopes around.
    fn find(&mut self, name: &QName, enclosing: &mut [Scope]) -> Option<Slot> {
        if let Some(slot) = self.bound_since(0, name).or_else(|| self.captured.get(name).copied()) {
            return Some(slot);
        }
        let (parent, others) = enclosing.split_last_mut()?;
        let outer = parent.find(name, others)?;
        let own = self.frame.add(name.clone());
        self.captures.push((outer, own));
        self.captured.insert(name.clone(), own);
        Some(own)
    }
}

impl<'c> Compiler<'c> {
    pub fn new(
        settings: &'c PrologSettings,
        visible: &'c VisibleNames,
        builtins: &'static FunctionRegistry,
        program: &'c mut Program,
    ) -> Compiler<'c> {
        let statics = settings.statics.clone();
        Compiler {
            settings,
            visible,
            builtins,
            program,
            statics,
            restated_prefixes: Vec::new(),
            declaring: None,
            quantified: 0,
            scope: Scope::default(),
            enclosing: Vec::new(),
        }
    }

    /// Compiles an expression in a frame of its own.
    pub fn body(&mut self, params: &[ast::Variable], expr: &ast::Expr) -> Result<Body> {
        self.capturing_body(params, expr).map(|(body, _)| body)
    }

    /// The same, and also the variables that it uses of the present frame, each with its slot in the new one.
    pub fn capturing_body(
        &mut self,
        params: &[ast::Variable],
        expr: &ast::Expr,
    ) -> Result<(Body, Vec<(Slot, Slot)>)> {
        self.enclosing.push(std::mem::take(&mut self.scope));
        for param in params {
            self.bind_distinct(&param.name, 0, "XQST0039")?;
        }
        let expr = self.expr(expr)?;
        let Scope { frame, captures, .. } =
            std::mem::replace(&mut self.scope, self.enclosing.pop().unwrap_or_default());
        Ok((Body { expr, frame }, captures))
    }

    /// Runs `compile`, and then takes the variables that it has bound out of scope.
    pub fn scoped<T>(&mut self, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.scope.depth();
        let compiled = compile(self)?;
        self.scope.leave(outer);
        Ok(compiled)
    }

    pub fn bind_resolved(&mut self, name: QName) -> Slot {
        self.scope.bind(name)
    }

    pub fn bind(&mut self, name: &ast::Name) -> Result<Slot> {
        self.statics.qname(name, "").map(|name| self.bind_resolved(name))
    }

    /// Binds a variable whose name must differ from those of all but the first `outer` variables in scope.
    pub fn bind_distinct(&mut self, name: &ast::Name, outer: usize, code: &str) -> Result<Slot> {
        match self.bound_since(outer, name)? {
            Some(_) => {
                Err(self.statics.error(code, format!("${name} is bound twice here"), name.span))
            }
            None => self.bind(name),
        }
    }

    /// Finds a variable among all but the first `outer` ones in scope.
    pub fn bound_since(&self, outer: usize, name: &ast::Name) -> Result<Option<Slot>> {
        Ok(self.scope.bound_since(outer, &self.statics.qname(name, "")?))
    }

    pub fn variable(&mut self, written: &ast::Name) -> Result<ExprKind> {
        let name = self.statics.qname(written, "")?;
        if let Some(slot) = self.scope.find(&name, &mut self.enclosing) {
            return Ok(ExprKind::Local(slot));
        }
        let message = match self.visible.globals.get(&name) {
            Some(id) if self.declaring != Some(*id) => return Ok(ExprKind::Global(*id)),
            Some(_) => format!("${written} cannot be used in its own declaration"),
            None => {
                let scopes = self.enclosing.iter().chain([&self.scope]).rev();
                let locals =
                    scopes.flat_map(|scope| scope.bound.iter().map(|slot| scope.name(*slot)));
                let globals = self.program.globals.iter().map(|global| &global.name);
                let globals = globals.filter(|name| self.visible.globals.contains_key(name));
                let known =
                    locals.chain(globals).map(|it| (it.local().to_owned(), format!("${it}")));
                let hint = did_you_mean(name.local(), known);
                format!("the variable ${written} is not declared{hint}")
            }
        };
        Err(self.statics.error("XPST0008", message, written.span))
    }
}
