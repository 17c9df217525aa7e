//! Holds the imports in `src/` to `ARCHITECTURE.md`: no modules import each other, however long the
//! circle, and a module uses only those that the map lists below it.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use syn::{Item, UseTree, Visibility};

/// The segments of a path. A module's own starts below the crate.
type Name = Vec<String>;

#[derive(Default)]
struct Module {
    /// What each `use` brings in, by the name that it has here.
    imports: BTreeMap<String, Name>,
    /// Every path that its code spells out or imports. A re-export is no use.
    mentions: Vec<Name>,
    /// The structs, enums, traits and type aliases that it defines.
    types: Vec<String>,
}

#[derive(Default)]
struct Crate(BTreeMap<Name, Module>);

impl Crate {
    fn read(root: &Path) -> Self {
        let mut all = Self::default();
        all.add(Vec::new(), &|name| {
            let base = root.join(name.join("/"));
            let files = [base.with_extension("rs"), base.join("mod.rs"), base.join("lib.rs")];
            files.iter().find_map(|file| fs::read_to_string(file).ok()).unwrap()
        });
        all
    }

    fn add(&mut self, name: Name, source_of: &dyn Fn(&Name) -> String) {
        let mut module = Module::default();
        for item in syn::parse_file(&source_of(&name)).unwrap().items {
            match item {
                // The only modules without a file are unit tests.
                Item::Mod(inner) if inner.content.is_some() => {}
                Item::Mod(child) => {
                    self.add([name.clone(), vec![child.ident.to_string()]].concat(), source_of)
                }
                Item::Use(import) => {
                    for (alias, path) in leaves(&import.tree, Vec::new()) {
                        let is_private = matches!(import.vis, Visibility::Inherited);
                        module.mentions.extend(is_private.then(|| path.clone()));
                        module.imports.insert(alias, path);
                    }
                }
                other => {
                    module.types.extend(type_name(&other));
                    find_paths(other.to_token_stream(), &mut module.mentions)
                }
            }
        }
        self.0.insert(name, module);
    }

    /// The module that defines what `path` means in `module`, if that is in this crate.
    fn definer(&self, module: &Name, path: &[String]) -> Option<Name> {
        let mut current = module.clone();
        for (index, segment) in path.iter().enumerate() {
            let child = [&current[..], &path[index..=index]].concat();
            match (segment.as_str(), self.0[&current].imports.get(segment)) {
                ("crate", _) => current.clear(),
                ("super", _) => _ = current.pop(),
                ("self", _) => {}
                _ if self.0.contains_key(&child) => current = child,
                (_, Some(origin)) if origin[0] != *segment => {
                    return self.definer(&current, &[origin, &path[index + 1..]].concat());
                }
                _ => return (index > 0).then_some(current),
            }
        }
        Some(current)
    }

    fn uses(&self) -> BTreeSet<(Name, Name)> {
        let of = |(name, module): (&Name, &Module)| {
            let used = module.mentions.iter().filter_map(|path| self.definer(name, path));
            Vec::from_iter(used.filter(|used| used != name).map(|used| (name.clone(), used)))
        };
        self.0.iter().flat_map(of).collect()
    }

    /// A folder counts as one module to its neighbours, so two folders can make a circle too.
    fn circles(&self) -> Vec<String> {
        let mut edges = BTreeMap::<String, BTreeSet<String>>::new();
        for (user, used) in self.uses() {
            let shared = user.iter().zip(&used).take_while(|(one, other)| one == other).count();
            let [user, used] = [user, used].map(|name| match name.get(..=shared) {
                Some(neighbour) => neighbour.join("/"),
                None => name.join("/") + "/mod",
            });
            edges.entry(user).or_default().insert(used);
        }
        let leads_to = |from: &String, to: &String| {
            let (mut seen, mut pending) = (BTreeSet::new(), vec![from]);
            while let Some(next) = pending.pop() {
                pending.extend(edges.get(next).into_iter().flatten().filter(|it| seen.insert(*it)));
            }
            seen.contains(to)
        };
        let all = edges.iter().flat_map(|(user, used)| used.iter().map(move |used| (user, used)));
        let circular = all.filter(|(user, used)| leads_to(used, user));
        circular.map(|(user, used)| format!("{user} uses {used}")).collect()
    }

    /// The uses that go up the `map`, or from one program to the other.
    fn against(&self, map: &[&str]) -> BTreeSet<String> {
        let row = |name: &Name| {
            let holds = |row: &&str| (name.join("/") + "/").starts_with(&format!("{row}/"));
            map.iter().position(holds)
        };
        let is_program = |name: &Name| name.first().is_some_and(|it| it == "mr" || it == "vcsh");
        let is_wrong = |(user, used): &(Name, Name)| match (row(user), row(used)) {
            // Only the crate's root and mr's are above the map.
            (None, _) => user.len() > 1 || !user.is_empty() && used.first().unwrap() == "vcsh",
            (Some(from), to) => {
                to.is_none_or(|to| to < from) || is_program(used) && used[0] != user[0]
            }
        };
        let wrong = self.uses().into_iter().filter(is_wrong);
        wrong.map(|(user, used)| format!("{} uses {}", user.join("/"), used.join("/"))).collect()
    }
}

fn type_name(item: &Item) -> Option<String> {
    match item {
        Item::Struct(it) => Some(it.ident.to_string()),
        Item::Enum(it) => Some(it.ident.to_string()),
        Item::Trait(it) => Some(it.ident.to_string()),
        Item::Type(it) => Some(it.ident.to_string()),
        _ => None,
    }
}

fn leaves(tree: &UseTree, above: Name) -> Vec<(String, Name)> {
    let to = |last: &syn::Ident| [above.clone(), vec![last.to_string()]].concat();
    match tree {
        UseTree::Path(path) => leaves(&path.tree, to(&path.ident)),
        UseTree::Name(it) if it.ident == "self" => vec![(above.last().unwrap().clone(), above)],
        UseTree::Name(it) => vec![(it.ident.to_string(), to(&it.ident))],
        UseTree::Rename(it) => vec![(it.rename.to_string(), to(&it.ident))],
        UseTree::Glob(_) => vec![("*".into(), above)],
        UseTree::Group(it) => it.items.iter().flat_map(|it| leaves(it, above.clone())).collect(),
    }
}

/// Collects each `a::b`, inside macros too.
fn find_paths(tokens: TokenStream, found: &mut Vec<Name>) {
    let (mut path, mut colons) = (Vec::new(), 0);
    for token in tokens.into_iter().map(Some).chain([None]) {
        if matches!(&token, Some(TokenTree::Punct(mark)) if mark.as_char() == ':') {
            colons += 1;
            continue;
        }
        if std::mem::take(&mut colons) != 2 || !matches!(token, Some(TokenTree::Ident(_))) {
            found.extend(Some(std::mem::take(&mut path)).filter(|path| path.len() > 1));
        }
        match token {
            Some(TokenTree::Ident(segment)) => path.push(segment.to_string()),
            Some(TokenTree::Group(group)) => find_paths(group.stream(), found),
            _ => {}
        }
    }
}

fn project() -> Crate {
    Crate::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"))
}

#[test]
fn no_modules_import_each_other() {
    let circles = project().circles();
    assert!(circles.is_empty(), "{circles:#?}");
}

#[test]
fn imports_point_down_the_map() {
    let section =
        include_str!("../ARCHITECTURE.md").split("\n## ").find(|it| it.starts_with("Map"));
    let first_cells = section.unwrap().lines().filter_map(|line| line.split('|').nth(1));
    let map: Vec<_> = first_cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    let wrong = project().against(&map);
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_circle_is_seen_through_a_re_export_and_a_macro() {
    let mut sample = Crate::default();
    sample.add(Vec::new(), &|name| {
        String::from(match &*name.join("/") {
            "" => "mod os; mod text; pub use text::Word;",
            "os" => "use crate::Word; pub fn run(_: Word) {}",
            _ => r#"pub struct Word; fn show() { println!("{}", super::os::run(Word)); }"#,
        })
    });
    assert_eq!(sample.circles(), ["os uses text", "text uses os"]);
    assert_eq!(Vec::from_iter(sample.against(&["os", "text"])), ["text uses os"]);
}

/// The files under `src/` whose code, leaving out unit tests, has any of `phrases` once spaces are removed.
fn files_with(phrases: &[&str]) -> BTreeSet<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut found, mut pending) = (BTreeSet::new(), vec![root.clone()]);
    while let Some(place) = pending.pop() {
        if place.is_dir() {
            pending.extend(place.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if place.extension().is_some_and(|it| it == "rs") {
            let text = fs::read_to_string(&place).unwrap();
            let code = text.split("#[cfg(test)]").next().unwrap().replace(char::is_whitespace, "");
            let name = place.strip_prefix(&root).unwrap().display().to_string();
            found.extend(phrases.iter().any(|it| code.contains(it)).then_some(name));
        }
    }
    found
}

/// A program's name may be in a variable, so each file that makes a `Command` is listed with what it starts.
#[test]
fn only_the_runner_starts_git() {
    let starters = [
        ("git/cli/git.rs", "git"),
        ("mr/action/system.rs", "perl"),
        ("mr/commands/bootstrap.rs", "curl, wget and scp"),
        ("mr/forge/host.rs", "gh"),
        ("mr/pin/tool.rs", "hg, svn and bzr"),
        ("mr/prompts/askpass.rs", "the user's askpass program"),
        ("mr/prompts/editor.rs", "hg"),
        ("mr/run/mod.rs", "the user's shell"),
        ("mr/run/prefetch.rs", "vcsh"),
        ("net/ssh/settings.rs", "ssh"),
        ("net/ssh/socket.rs", "ssh"),
        ("net/ssh/wrapper.rs", "ssh"),
        ("os/process.rs", "sh"),
        ("os/process_table.rs", "ps"),
        ("os/witness.rs", "sh"),
        ("vcsh/commands/complete.rs", "vcsh"),
        ("vcsh/session.rs", "the user's command"),
    ];
    let mut found = files_with(&["Command::new("]);
    // This `Command` is clap's.
    found.remove("mr/commands/command.rs");
    assert_eq!(found, starters.map(|(file, _)| file.to_owned()).into());
    assert_eq!(files_with(&[r#"Command::new("git")"#]), ["git/cli/git.rs".into()].into());
    assert_eq!(files_with(&["cli::as_typed("]), ["mr/action/plain_git.rs".into()].into());
}

/// `mr restore` makes its staging folder itself, and no file of the user's is ever in it.
#[test]
fn only_safety_deletes_a_folder() {
    let allowed = ["safety/delete.rs", "state_files/staging.rs"];
    assert_eq!(files_with(&["remove_dir_all"]), allowed.map(String::from).into());
}

/// `Error` and `Result` are left to each layer, as is usual in Rust.
#[test]
fn a_type_name_means_one_thing() {
    let (project, mut seen) = (project(), BTreeSet::new());
    let names = project.0.values().flat_map(|module| &module.types);
    let repeated =
        Vec::from_iter(names.filter(|it| !seen.insert(*it) && *it != "Error" && *it != "Result"));
    assert!(repeated.is_empty(), "{repeated:?}");
}
