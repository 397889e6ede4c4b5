//! Imports in the crate point one way, as `docs/reference/architecture.md` says.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;

/// A module may import from the rows above its own. A file in `src/` that is not listed is a shared type:
/// those stand above the first row, and may import each other.
const ROWS: [&[&str]; 12] = [
    &["text"],
    &["normalize"],
    &["finding"],
    &["detector_result", "evidence", "leak", "messages"],
    &["classifier", "linear", "neural", "rules", "statistical"],
    &["decide"],
    &["examples"],
    &["cascade", "detectors", "judge", "session"],
    &["config"],
    &["guard"],
    &["train", "tune"],
    &["wasm"],
];

static TOKEN: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\w+|[{},]").unwrap());

fn row(module: &str) -> Option<usize> {
    ROWS.iter().position(|row| row.contains(&module))
}

fn may_import(importer: &str, imported: &str) -> bool {
    importer == imported || row(imported).is_none() || row(imported) < row(importer)
}

fn source_files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { source_files(&path) } else { vec![path] }).collect()
}

/// The first name of each path in what follows a `::`, such as `a` and `D` in `{a::{B, C}, D}`.
fn first_names(paths: &str) -> Vec<&str> {
    let (mut names, mut depth, mut expects_name) = (Vec::new(), 0, true);
    for token in TOKEN.find_iter(paths).map(|found| found.as_str()) {
        match token {
            "{" => depth += 1,
            "}" => depth -= 1,
            "," => expects_name = depth == 1,
            name if std::mem::take(&mut expects_name) => names.push(name),
            _ => {}
        }
        if depth == 0 {
            break;
        }
    }
    names
}

/// What `code` takes from the crate's root, which is `depth` times `super` away from it.
fn names_from_root(code: &str, depth: usize) -> Vec<String> {
    let lines: Vec<&str> = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let code = lines.join("\n");
    let root = Regex::new(&format!(r"(?m)\bcrate::|^(pub )?use (super::){{{depth}}}")).unwrap();
    root.find_iter(&code).flat_map(|found| first_names(&code[found.end()..])).map(String::from).collect()
}

#[test]
fn imports_point_one_way() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let root = fs::read_to_string(src.join("lib.rs")).unwrap();
    let mut module_of = BTreeMap::new();
    for export in Regex::new(r"(?m)^pub use (\w+)::([^;]+);").unwrap().captures_iter(&root) {
        let (_, [module, names]) = export.extract();
        module_of.extend(names.split(|ch: char| !ch.is_alphanumeric() && ch != '_').map(|name| (name, module)));
    }
    let mut faults = Vec::new();
    for file in source_files(&src).iter().filter(|file| file.extension().is_some_and(|ending| ending == "rs")) {
        let path = file.strip_prefix(&src).unwrap().with_extension("");
        let steps: Vec<&str> = path.iter().map(|step| step.to_str().unwrap()).collect();
        let importer = steps[0];
        let is_folder = src.join(importer).join("mod.rs").exists();
        assert!(!is_folder || row(importer).is_some(), "give src/{importer}/ a place in ROWS");
        let depth = steps.iter().filter(|&&step| step != "mod").count();
        for name in names_from_root(&fs::read_to_string(file).unwrap(), depth) {
            let imported = module_of.get(name.as_str()).copied().unwrap_or(&name);
            if importer != "lib" && !may_import(importer, imported) {
                faults.push(format!("src/{}.rs takes `{name}` from `{imported}`", path.display()));
            }
        }
    }
    assert!(faults.is_empty(), "these imports point the wrong way:\n{}", faults.join("\n"));
}

#[test]
fn a_wrong_import_is_seen_however_it_is_written() {
    let code = "use crate::{a::{B, C},\n D};\nuse super::super::e::F;\nuse super::G;\n/// crate::H\nlet i = crate::j::k(l, m);";
    assert_eq!(names_from_root(code, 2), ["a", "D", "e", "j"]);
    assert!(may_import("guard", "cascade") && may_import("cascade", "error"));
    assert!(!may_import("cascade", "config") && !may_import("judge", "session") && !may_import("error", "guard"));
}
