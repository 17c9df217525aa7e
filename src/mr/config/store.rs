//! Settings in layers: a section over the DEFAULT that came before it, over the DEFAULT of the file
//! above, over the built-in one.
//!
//! Nothing is copied or overwritten. Definitions are numbered as they are read, and a layer sees only
//! those of its parent that are older than itself. That keeps the cost of any config linear.

use super::joining::Joining;
use super::trust::{Code, Runnable, Value};
use super::{Place, extensions};
use bstr::BString;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct LayerId(usize);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SettingId(usize);

#[derive(Default)]
pub struct Store {
    definitions: Vec<Definition>,
    layers: Vec<Layer>,
    names: HashMap<Arc<str>, HashMap<LayerId, Vec<SettingId>>>,
    /// What follows the last `_` in the name of any setting, such as `update` for `git_update`.
    endings: HashSet<Box<str>>,
}

struct Layer {
    /// The parent, and the first of its definitions that comes too late for this layer.
    parent: Option<(LayerId, SettingId)>,
    /// The names that end in one of `LISTED`.
    listed: Vec<Arc<str>>,
}

/// The suffixes of the settings that are found by listing, not by name.
const LISTED: [&str; 2] = ["_test", "_marker"];

struct Definition {
    name: Arc<str>,
    value: Value,
    place: Place,
    joining: Joining,
    /// What this is joined to.
    base: Option<SettingId>,
    /// Whether this and all that it is joined to are code.
    is_code: bool,
}

/// A setting that is all code, with its definitions in the order in which they were read.
pub struct CopiedSetting {
    name: Arc<str>,
    pieces: Vec<(Joining, Code, Place)>,
}

impl Store {
    pub fn add_layer(&mut self, parent: Option<LayerId>) -> LayerId {
        let parent = parent.map(|parent| (parent, SettingId(self.definitions.len())));
        self.layers.push(Layer { parent, listed: Vec::new() });
        LayerId(self.layers.len() - 1)
    }

    pub fn define(&mut self, layer: LayerId, name: &str, value: Value, place: Place) {
        let (name, joining) = Joining::of(name);
        self.join(layer, name, joining, value, place);
    }

    /// Gives `layer` a setting from another section, unless it has its own of that name.
    pub fn inherit(&mut self, layer: LayerId, CopiedSetting { name, pieces }: CopiedSetting) {
        if self.settings(layer).own(&name).is_none() {
            for (index, (joining, code, place)) in pieces.into_iter().enumerate() {
                let joining = if index == 0 { Joining::Replace } else { joining };
                self.join(layer, &name, joining, Value::Code(code), place);
            }
        }
    }

    fn join(&mut self, layer: LayerId, name: &str, joining: Joining, value: Value, place: Place) {
        let base = (joining != Joining::Replace).then(|| self.settings(layer).get(name)).flatten();
        let is_code =
            matches!(value, Value::Code(_)) && base.is_none_or(|base| base.definition().is_code);
        let base = base.map(Setting::id);
        self.endings.extend(name.rsplit_once('_').map(|(_, ending)| ending.into()));
        let name = self
            .names
            .get_key_value(name)
            .map_or_else(|| name.into(), |(shared, _)| shared.clone());
        let history = self.names.entry(name.clone()).or_default().entry(layer).or_default();
        if history.is_empty() && LISTED.iter().any(|suffix| name.ends_with(suffix)) {
            self.layers[layer.0].listed.push(name.clone());
        }
        history.push(SettingId(self.definitions.len()));
        self.definitions.push(Definition { name, value, place, joining, base, is_code });
    }

    pub fn settings(&self, layer: LayerId) -> Settings<'_> {
        Settings { store: self, layer }
    }

    pub fn last(&self, name: &str) -> Option<Setting<'_>> {
        let id = *self.names.get(name)?.values().flatten().max()?;
        Some(Setting { store: self, id })
    }

    pub fn all(&self) -> impl Iterator<Item = Setting<'_>> {
        (0..self.definitions.len()).map(|index| Setting { store: self, id: SettingId(index) })
    }
}

/// The settings in effect for one section.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    store: &'a Store,
    layer: LayerId,
}

impl<'a> Settings<'a> {
    pub fn get(self, name: &str) -> Option<Setting<'a>> {
        let histories = self.store.names.get(name)?;
        self.layers().find_map(|(layer, too_late)| {
            let history = histories.get(&layer)?;
            let id = *history[..history.partition_point(|id| *id < too_late)].last()?;
            Some(Setting { store: self.store, id })
        })
    }

    /// The section's own definition, not one from DEFAULT.
    pub fn own(self, name: &str) -> Option<Setting<'a>> {
        let id = *self.store.names.get(name)?.get(&self.layer)?.last()?;
        Some(Setting { store: self.store, id })
    }

    /// False if no setting anywhere is called `SOMETHING_action`, which saves a search.
    pub fn may_have_ending(self, action: &str) -> bool {
        self.store.endings.contains(action.rsplit('_').next().unwrap_or(action))
    }

    /// Each `SYSTEM_test`, by system.
    pub fn tests(self) -> Vec<(&'a str, Setting<'a>)> {
        // `pre_test` is a hook of the user's action `test`.
        self.listed("_test").filter(|(system, _)| !matches!(*system, "pre" | "post")).collect()
    }

    /// Each `TAG_marker`, by tag.
    pub fn markers(self) -> Vec<(&'a str, Setting<'a>)> {
        self.listed("_marker").filter(|(tag, _)| super::is_tag(tag.as_bytes())).collect()
    }

    fn listed(self, suffix: &str) -> impl Iterator<Item = (&'a str, Setting<'a>)> {
        let names = self.layers().flat_map(|(layer, _)| &self.store.layers[layer.0].listed);
        let mut names: Vec<&str> =
            names.map(|name| &**name).filter(|name| name.ends_with(suffix)).collect();
        names.sort_unstable();
        names.dedup();
        names
            .into_iter()
            .filter_map(move |name| Some((name.strip_suffix(suffix)?, self.get(name)?)))
    }

    fn layers(self) -> impl Iterator<Item = (LayerId, SettingId)> + 'a {
        std::iter::successors(Some((self.layer, SettingId(usize::MAX))), move |(layer, _)| {
            self.store.layers[layer.0].parent
        })
    }
}

/// A setting, with whatever it was joined to.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    store: &'a Store,
    id: SettingId,
}

impl<'a> Setting<'a> {
    pub fn id(self) -> SettingId {
        self.id
    }

    pub fn name(self) -> &'a str {
        &self.definition().name
    }

    pub fn place(self) -> &'a Place {
        &self.definition().place
    }

    /// Whether the setting was given outright rather than with `_append` or `_prepend`.
    pub fn is_whole(self) -> bool {
        self.definition().joining == Joining::Replace
    }

    /// The text as data, to read or print.
    pub fn text(self) -> BString {
        bstr::concat(self.parts().into_iter().map(Value::text)).into()
    }

    /// The text as something to run, unless part of it is only data.
    pub fn runnable(self) -> Option<Runnable<'a>> {
        Runnable::of(&self.parts())
    }

    pub fn code(self) -> Option<Code> {
        match self.runnable()? {
            Runnable::Code(code) => Some(code),
            Runnable::Checkout(_) => None,
        }
    }

    /// The code that this would be if its first definition were `base`.
    pub fn code_based_on(self, base: Self) -> Option<Code> {
        let first = &self.history().last()?.definition().value;
        let replace =
            |part: &'a Value| if std::ptr::eq(part, first) { base.parts() } else { vec![part] };
        match Runnable::of(&Vec::from_iter(self.parts().into_iter().flat_map(replace)))? {
            Runnable::Code(code) => Some(code),
            Runnable::Checkout(_) => None,
        }
    }

    pub fn is_runnable(self) -> bool {
        matches!(
            self.definition(),
            Definition { is_code: true, .. } | Definition { value: Value::Checkout(_), .. }
        )
    }

    /// Whether the user has neither replaced nor extended it.
    pub fn is_built_in(self) -> bool {
        self.place().is_built_in()
    }

    /// Whether it is built in, or comes from an extension file: ours, or the original's.
    pub fn is_shipped(self) -> bool {
        self.is_built_in()
            || self.is_whole() && self.place().is_included() && extensions::define(self.name())
    }

    /// Whether the setting comes from an extension file that we ship, rather than one of the
    /// original's.
    pub fn is_ours(self) -> bool {
        self.is_built_in()
            || self.is_shipped() && extensions::begin_alike(self.name(), self.own_text())
    }

    /// The text of this line of config alone.
    pub fn own_text(self) -> &'a [u8] {
        self.definition().value.text()
    }

    /// What `_prepend` and then what `_append` have added, each in the order in which it runs.
    pub fn additions(self) -> [Vec<Code>; 2] {
        let added = |joining| {
            let pieces =
                self.history().map(Self::definition).filter(move |it| it.joining == joining);
            pieces.filter_map(|it| {
                if let Value::Code(code) = &it.value { Some(code.clone()) } else { None }
            })
        };
        let mut appended = Vec::from_iter(added(Joining::Append));
        appended.reverse();
        [added(Joining::Prepend).collect(), appended]
    }

    /// Returns `None` if any part of the setting is only data.
    pub fn copy(self) -> Option<CopiedSetting> {
        let piece = |it: &Definition| match &it.value {
            Value::Code(code) => Some((it.joining, code.clone(), it.place.clone())),
            _ => None,
        };
        let mut pieces =
            self.history().map(Self::definition).map(piece).collect::<Option<Vec<_>>>()?;
        pieces.reverse();
        Some(CopiedSetting { name: self.definition().name.clone(), pieces })
    }

    /// The setting that this one is joined to.
    pub fn base(self) -> Option<Self> {
        self.definition().base.map(|id| Self { id, ..self })
    }

    /// This setting and the earlier definitions that it appends or prepends to, latest first.
    pub fn history(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |later| later.base())
    }

    fn parts(self) -> Vec<&'a Value> {
        const BREAK: &Value = &Value::LineBreak;
        let (mut front, mut back) = (Vec::new(), Vec::new());
        for Definition { value, joining, base, .. } in self.history().map(Self::definition) {
            match joining {
                Joining::Prepend => front.extend([value, BREAK]),
                Joining::Append => back.extend([BREAK, value, BREAK]),
                Joining::Accumulate if base.is_some() => back.extend([value, BREAK]),
                Joining::Accumulate | Joining::Replace => back.push(value),
            }
        }
        front.extend(back.into_iter().rev());
        front
    }

    fn definition(self) -> &'a Definition {
        &self.store.definitions[self.id.0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mr::config::{Trust, place::Source};

    fn define(store: &mut Store, layer: LayerId, name: &str, text: &str) {
        let value = Trust::Trusted.admit(name, text.into()).unwrap();
        store.define(layer, name, value, Place { source: Source::BuiltIn.into(), line: 1 });
    }

    #[test]
    fn a_layer_sees_its_parent_as_it_was() {
        let mut store = Store::default();
        let defaults = store.add_layer(None);
        define(&mut store, defaults, "go", "old");
        let section = store.add_layer(Some(defaults));
        define(&mut store, defaults, "go", "new");
        define(&mut store, defaults, "toy_test", "late");
        assert_eq!(store.settings(section).get("go").unwrap().text(), "old");
        assert!(store.settings(section).tests().is_empty());
        assert_eq!(store.settings(defaults).tests()[0].0, "toy");
    }

    #[test]
    fn joined_settings_keep_their_order() {
        let mut store = Store::default();
        let layer = store.add_layer(None);
        for (name, text) in
            [("go", "3"), ("go_append", "4"), ("go_prepend", "2"), ("go_prepend", "1")]
        {
            define(&mut store, layer, name, text);
        }
        assert_eq!(store.settings(layer).get("go").unwrap().text(), "1\n2\n3\n4\n");
    }
}
