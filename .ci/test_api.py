#!/usr/bin/env python3
"""Shows that api.py reports each kind of break, and nothing else, with this toolchain's rustdoc."""

import json
import subprocess
import tempfile
import unittest
from pathlib import Path

import api

# Each case is a module: what it was, and what it has become.
BREAKING = {
    "removed": ("pub fn f() {}", ""),
    "made_private": ("pub struct S;", "struct S;"),
    "hidden": ("pub fn f() {}", "#[doc(hidden)] pub fn f() {}"),
    "deprecated_removed": ("#[doc(hidden)] #[deprecated] pub fn f() {}", ""),
    "export_removed": ("pub use std::fmt::Error;", ""),
    "parameter": ("pub fn f(_: u8) {}", "pub fn f(_: u16) {}"),
    "other_type": (
        "pub struct A; pub struct B; pub fn f(_: Vec<A>) {}",
        "pub struct A; pub struct B; pub fn f(_: Vec<B>) {}",
    ),
    "result": ("pub fn f() {}", "pub fn f() -> u8 { 0 }"),
    "bound": ("pub fn f<T>() {}", "pub fn f<T: Send>() {}"),
    "constness": ("pub const fn f() {}", "pub fn f() {}"),
    "safety": ("pub fn f() {}", "pub unsafe fn f() {}"),
    "constant": ("pub const K: u8 = 0;", "pub const K: u16 = 0;"),
    "receiver": (
        "pub struct S; impl S { pub fn f(&self) {} }",
        "pub struct S; impl S { pub fn f(&mut self) {} }",
    ),
    "field_type": ("pub struct S { pub a: u8, b: u8 }", "pub struct S { pub a: i8, b: u8 }"),
    "field_added": ("pub struct S { pub a: u8 }", "pub struct S { pub a: u8, pub b: u8 }"),
    "private_field": ("pub struct S(pub u8);", "pub struct S(pub u8, u8);"),
    "struct_opened": ("pub struct S {}", "#[non_exhaustive] pub struct S {}"),
    "variant_added": ("pub enum E { A }", "pub enum E { A, B }"),
    "variant_removed": (
        "#[non_exhaustive] pub enum E { A, B }",
        "#[non_exhaustive] pub enum E { A }",
    ),
    "variant_field": ("pub enum E { A { x: u8 } }", "pub enum E { A { x: u8, y: u8 } }"),
    "variants_swapped": ("pub enum E { A, B }", "pub enum E { B, A }"),
    "enum_opened": ("pub enum E { A }", "#[non_exhaustive] pub enum E { A }"),
    "required_method": ("pub trait T {}", "pub trait T { fn f(&self); }"),
    "default_removed": ("pub trait T { fn f(&self) {} }", "pub trait T { fn f(&self); }"),
    "supertrait": ("pub trait T {}", "pub trait T: Send {}"),
    "no_longer_dyn": ("pub trait T {}", "pub trait T { fn f<X>(&self) {} }"),
    "derive": ("#[derive(Clone)] pub struct S;", "pub struct S;"),
    "foreign_impl": ("pub trait T {} impl T for u8 {}", "pub trait T {}"),
    "auto_trait": ("pub struct S(u8);", "pub struct S(std::rc::Rc<u8>);"),
    "associated_type": (
        "pub trait T { type X; } impl T for u8 { type X = u8; }",
        "pub trait T { type X; } impl T for u8 { type X = i8; }",
    ),
}
HARMLESS = {
    "added": ("", "pub fn f() {}"),
    "renamed_parameter": ("pub fn f(_a: impl Send) {}", "pub fn f(_b: impl std::marker::Send) {}"),
    "moved": (
        "pub struct S; pub fn f(_: S) {}",
        "pub mod a { pub struct R; } pub use a::R as S; pub fn f(_: a::R) {}",
    ),
    "glob": ("pub fn f() {}", "mod m { pub fn f() {} } pub use m::*;"),
    "retired": (
        "pub struct S(u8); impl S { pub fn f() {} }",
        "#[doc(hidden)] pub mod m { pub struct S(u8); impl S { pub fn f() {} } }"
        "#[doc(hidden)] #[deprecated] pub type S = m::S;",
    ),
    "open_enum": ("#[non_exhaustive] pub enum E { A }", "#[non_exhaustive] pub enum E { A, B }"),
    "private_fields": ("pub struct S(u8);", "pub struct S { a: u8, b: u8 }"),
    "provided_method": ("pub trait T {}", "pub trait T { fn f(&self) {} }"),
}


def document(version: int) -> api.Json:
    cases = (BREAKING | HARMLESS).items()
    source = "\n".join(f"pub mod {name} {{ {texts[version]} }}" for name, texts in cases)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "cases.rs").write_text(source)
        command = [str(Path(__file__).resolve().with_name("rustdoc")), "--edition=2024", "cases.rs"]
        subprocess.run(command, cwd=folder, check=True)
        crate: api.Json = json.loads(Path(folder, "doc", "cases.json").read_text())
    return crate


class Breaks(unittest.TestCase):
    def test_exactly_the_breaking_changes_are_reported(self) -> None:
        reports = api.breaks(document(0), document(1))
        self.assertEqual({report.split("::")[1] for report in reports}, set(BREAKING))


if __name__ == "__main__":
    unittest.main()
