//! Typed access to one TOML table, with errors that name the key.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

use slackwater_error::{Error, Result, suggest};
use slackwater_formula::{Expr, Scope, names_in, parse};
use std::fmt::Display;
use toml::Value;

/// A value of the problem file, or the place where one is missing.
#[derive(Clone)]
pub struct Entry<'a> {
    path: String,
    /// The file of the table that it belongs to.
    file: Option<String>,
    pub value: Option<&'a Value>,
    constants: &'a Scope,
    /// The section `[definitions]`.
    definitions: Option<&'a Value>,
}

impl<'a> Entry<'a> {
    pub fn root(value: &'a Value, constants: &'a Scope) -> Self {
        Self {
            path: String::new(),
            file: None,
            value: Some(value),
            constants,
            definitions: value.get("definitions"),
        }
    }

    pub fn error(&self, cause: impl Display) -> Error {
        let error = Error::input(cause);
        self.file.iter().fold(error, |error, file| error.at(format!("table {file}"))).at(&self.path)
    }

    /// The same entry, whose errors name this file.
    pub fn of_file(self, file: &str) -> Self {
        Self { file: Some(file.into()), ..self }
    }

    pub fn expected(&self, what: &str) -> Error {
        match self.value {
            Some(value) => self.error(format!("expected {what}, but found {value}")),
            None => self.error(format!("is missing; expected {what}")),
        }
    }

    pub fn get(&self, key: &str) -> Self {
        let path = if self.path.is_empty() { key.into() } else { format!("{}.{key}", self.path) };
        Self { path, value: self.value.and_then(|value| value.get(key)), ..self.clone() }
    }

    /// The same entry, with other names for its formulas.
    pub fn with<'b>(&self, constants: &'b Scope) -> Entry<'b>
    where
        'a: 'b,
    {
        Entry { constants, ..self.clone() }
    }

    /// Refuses all but a table with no other keys than these.
    pub fn check_keys(&self, keys: &[&str]) -> Result<()> {
        let Some(value) = self.value else { return Ok(()) };
        let table = value
            .as_table()
            .ok_or_else(|| self.expected(&format!("a table with `{}`", keys.join("`, `"))))?;
        match table.keys().find(|key| !keys.contains(&key.as_str())) {
            Some(unknown) => Err(self.get(unknown).error(format!("unknown key; {}", suggest(unknown, keys)))),
            None => Ok(()),
        }
    }

    /// The entries of a table, which must have no other keys.
    pub fn keys<const N: usize>(&self, keys: [&str; N]) -> Result<[Self; N]> {
        self.check_keys(&keys).map(|()| keys.map(|key| self.get(key)))
    }

    pub fn optional<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<Option<T>> {
        self.value.map(|_| read(self)).transpose()
    }

    pub fn list<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        let items = self.value.and_then(Value::as_array).ok_or_else(|| self.expected("a list in [ ]"))?;
        items.iter().map(|item| read(&Self { value: Some(item), ..self.clone() })).collect()
    }

    pub fn one_or_list<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        if self.value.is_some_and(Value::is_array) { self.list(read) } else { Ok(vec![read(self)?]) }
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value.and_then(Value::as_str).ok_or_else(|| self.expected("text in quotes"))
    }

    /// The names of its keys, if it is a table.
    pub fn names(&self) -> Vec<&'a str> {
        self.value
            .and_then(Value::as_table)
            .into_iter()
            .flat_map(|table| table.keys())
            .map(String::as_str)
            .collect()
    }

    pub fn flag(&self) -> Result<bool> {
        self.value.map_or(Some(false), Value::as_bool).ok_or_else(|| self.expected("true or false"))
    }

    /// The `variables` get the numbers from 0 on.
    pub fn formula(&self, variables: &[&str]) -> Result<Expr> {
        let variables = variables.iter().enumerate().map(|(i, name)| (name.to_string(), Expr::variable(i)));
        self.formula_in(&mut variables.chain(self.constants.iter().cloned()).collect(), &mut vec![])
    }

    /// Adds the definitions that the formula uses to the scope. Those in `open` are waiting for this formula.
    fn formula_in(&self, scope: &mut Vec<(String, Expr)>, open: &mut Vec<String>) -> Result<Expr> {
        let text = match self.value {
            Some(Value::Integer(value)) => return Ok(Expr::number(*value as f64)),
            Some(Value::Float(value)) => return Ok(Expr::number(*value)),
            Some(Value::String(text)) => text,
            _ => return Err(self.expected("a number or a formula")),
        };
        for name in self.definitions.map_or(vec![], |_| names_in(text)) {
            let section = Self { path: "definitions".into(), file: None, value: self.definitions, ..*self };
            let definition = section.get(&name);
            if definition.value.is_none() || scope.iter().any(|(known, _)| *known == name) {
                continue;
            }
            if open.contains(&name) {
                return Err(self.error("the definitions that it uses form a circle"));
            }
            let is_outermost = open.is_empty();
            open.push(name.clone());
            let meaning = definition.formula_in(scope, open);
            scope
                .push((name, meaning.map_err(|error| if is_outermost { self.error(error) } else { error })?));
            open.pop();
        }
        parse(text, scope).map_err(|cause| self.error(cause))
    }

    fn number_where(&self, what: &str, holds: impl Fn(f64) -> bool) -> Result<f64> {
        self.formula(&[])?
            .as_number()
            .filter(|&value| value.is_finite() && holds(value))
            .ok_or_else(|| self.expected(what))
    }

    pub fn number(&self) -> Result<f64> {
        self.number_where("a finite number", |_| true)
    }

    pub fn positive(&self) -> Result<f64> {
        self.number_where("a positive number", |value| value > 0.0)
    }

    pub fn count(&self, most: usize) -> Result<usize> {
        let whole = |value: f64| value.fract() == 0.0 && (1.0..=most as f64).contains(&value);
        Ok(self.number_where(&format!("a whole number from 1 to {most}"), whole)? as usize)
    }

    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        let text =
            self.value.and_then(Value::as_str).ok_or_else(|| self.expected(&format!("one of {names:?}")))?;
        let found = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(text.trim()));
        found
            .map(|choice| choice.1)
            .ok_or_else(|| self.error(format!("`{text}` is not available; {}", suggest(text, &names))))
    }
}
