//! The four kinds of markup declaration.

use super::entity::EntityDefinition;
use super::reader::{DtdReader, DtdResult};
use super::{AttributeDecl, DeclaredType, Notation};

impl DtdReader {
    /// Only the syntax of an element declaration is checked.
    pub fn element(&mut self) -> DtdResult {
        self.required_space()?;
        self.qname()?;
        self.required_space()?;
        if !self.eat("EMPTY") && !self.eat("ANY") {
            self.expect("(")?;
            self.space()?;
            if self.eat("#PCDATA") { self.mixed_content()? } else { self.element_content()? }
        }
        self.close()
    }

    fn mixed_content(&mut self) -> DtdResult {
        self.space()?;
        if self.eat(")") {
            self.eat("*");
            return Ok(());
        }
        while self.eat("|") {
            self.space()?;
            self.qname()?;
            self.space()?;
        }
        self.expect(")*")
    }

    fn element_content(&mut self) -> DtdResult {
        // The separator of each open group, once it is known.
        let mut groups: Vec<Option<&str>> = vec![None];
        loop {
            self.space()?;
            if self.eat("(") {
                groups.push(None);
                continue;
            }
            self.qname()?;
            loop {
                let _ = self.eat("?") || self.eat("*") || self.eat("+");
                let Some(separator) = groups.last_mut() else { return Ok(()) };
                self.space()?;
                if self.eat(")") {
                    groups.pop();
                    continue;
                }
                let first = if self.rest().starts_with('|') { "|" } else { "," };
                self.expect(separator.get_or_insert(first))?;
                break;
            }
        }
    }

    pub fn attribute_list(&mut self) -> DtdResult {
        self.required_space()?;
        let element = self.qname()?;
        loop {
            let is_spaced = self.space()?;
            if self.eat(">") {
                return Ok(());
            }
            if !is_spaced {
                return self.expected("a space or `>`");
            }
            if self.rest().starts_with('<') {
                return self.expected("an attribute's name or `>`");
            }
            let name = self.qname()?;
            self.required_space()?;
            let declared_type = self.attribute_type()?;
            self.required_space()?;
            let default = self.attribute_default(declared_type)?;
            let is_first = self.declared_attributes.insert((element.clone(), name.clone()));
            let matters = default.is_some() || declared_type != DeclaredType::Cdata;
            if is_first && matters && self.is_recording() {
                let rule = AttributeDecl { name: name.into(), default, declared_type };
                self.dtd.add_attribute_rule(&element, rule);
            }
        }
    }

    fn attribute_type(&mut self) -> DtdResult<DeclaredType> {
        if self.rest().starts_with('(') {
            return self.enumeration(Self::token);
        }
        match self.token()?.as_str() {
            "CDATA" => Ok(DeclaredType::Cdata),
            "ID" => Ok(DeclaredType::Id),
            "IDREF" | "IDREFS" => Ok(DeclaredType::IdRefs),
            "ENTITY" | "ENTITIES" | "NMTOKEN" | "NMTOKENS" => Ok(DeclaredType::Tokens),
            "NOTATION" => {
                self.required_space()?;
                self.enumeration(Self::ncname)
            }
            other => self.fail(&format!("`{other}` is not a type of attribute")),
        }
    }

    fn enumeration(
        &mut self,
        value: fn(&mut Self) -> DtdResult<String>,
    ) -> DtdResult<DeclaredType> {
        self.expect("(")?;
        loop {
            self.space()?;
            value(self)?;
            self.space()?;
            if !self.eat("|") {
                return self.expect(")").map(|()| DeclaredType::Tokens);
            }
        }
    }

    fn attribute_default(&mut self, declared_type: DeclaredType) -> DtdResult<Option<Box<str>>> {
        if self.eat("#REQUIRED") || self.eat("#IMPLIED") {
            return Ok(None);
        }
        if self.eat("#FIXED") {
            self.required_space()?;
        }
        let mut value = self.attribute_value()?;
        declared_type.normalize(&mut value, 0);
        Ok(Some(value.into()))
    }

    pub fn entity(&mut self) -> DtdResult {
        let outside_document = !self.in_document();
        self.required_space()?;
        let is_parameter = self.eat("%");
        if is_parameter {
            self.required_space()?;
        }
        let name = self.ncname()?;
        self.required_space()?;
        let definition = if self.at_quote() {
            EntityDefinition::Internal(self.entity_value()?.into())
        } else {
            let location = self.location()?;
            if !is_parameter && self.space()? && self.eat("NDATA") {
                self.required_space()?;
                self.ncname()?;
                EntityDefinition::Unparsed
            } else {
                EntityDefinition::External(location)
            }
        };
        self.close()?;
        if self.is_recording() && is_parameter {
            self.parameters.entry(name).or_insert(definition);
        } else if self.is_recording() {
            self.dtd.declare(&name, definition, outside_document);
        }
        Ok(())
    }

    pub fn notation(&mut self) -> DtdResult {
        self.required_space()?;
        let name = self.ncname()?;
        self.required_space()?;
        let public = self.public_identifier()?;
        let has_system = self.space()? && self.at_quote();
        if !has_system && public.is_none() {
            return self.expected("a space and a text in quotes");
        }
        let system = if has_system { Some(self.quoted()?) } else { None };
        self.dtd.notations.push(Notation { name, public, system });
        self.close()
    }

    fn close(&mut self) -> DtdResult {
        self.space()?;
        self.expect(">")
    }
}
