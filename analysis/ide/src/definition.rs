//! Go to definition.

use stoklaim_frontend::{Database, File, Span, TextSize};

use crate::references::{in_order, name_at};

/// The declaration or binder of a name, the nodes of a site, the prefixes of a PEPA action, or an
/// imported file.
pub fn definition(db: &Database, file: File, offset: TextSize) -> Vec<Span> {
    if let Some(link) =
        crate::import_links(db, file).into_iter().find(|link| link.range.contains_inclusive(offset))
    {
        return vec![Span::empty(link.target, 0.into())];
    }
    let Some(name) = name_at(db, file, offset) else { return Vec::new() };
    let declarations =
        db.names(file).all_occurrences().filter(|it| it.symbol == name.symbol && it.is_declaration);
    in_order(db, declarations.map(|it| it.span).collect())
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;

    /// The fixture marks the definitions with `«»`.
    #[track_caller]
    fn check(marked: &str) {
        let fixture = Fixture::new(&marked.replace(['«', '»'], ""));
        let found = fixture.mark(&super::definition(&fixture.db, fixture.file, fixture.offset));
        let expected = marked.split("//- ").find(|part| part.contains('«')).unwrap();
        assert!(found.contains('«') && expected.replace("$0", "").ends_with(&found), "{found}");
    }

    #[test]
    fn every_kind_of_name() {
        check("process A(!x) = (in(!«x»)@x, 1).(out(x$0)@self, 1);");
        check("process A(!«x») = (in(!x)@$0x, 1);");
        check("process A = busy($0r); rate q, «r» = 1;");
        check("net = «s» :: nil || «s» :: <1>; formula f = <1>@$0s;");
        check("process A = (newloc(!x as «B»), 1); formula f = nil@$0B;");
        check("rate «r» = 1; sweep s = throughput{r} * $0r for r in 1..2;");
        check("formula f = <{!«z»: out(1)@_, !«z»: in(1)@_}> nil@$0z;");
        check("calculus stoccs; channel «a»; system = ($0a!, 1);");
    }

    #[test]
    fn across_imports_and_in_broken_code() {
        check(
            "//- m.pepa\na = 1; P = («a», a).P; P <a> P\n//- main.sk\nimport \"m.pepa\"; formula f = throughput{$0a};",
        );
        check("//- lib.sk\n«»value T;\n//- main.sk\nimport \"l$0ib.sk\";");
        check("process A = (in(!«x»)@self, 1).(out($0x");
    }
}
