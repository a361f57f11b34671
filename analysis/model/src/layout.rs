//! Evaluates a net into its sites and their contents.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Calculus, Code, Content, Datum, EnvironmentId, Evaluated, Evaluator, ExprId, Frame, Link,
    LocalityId, Mapping, Net, Node, Number, Origin, Owner, Program, RunError, SiteId, SiteName,
    Term, TermId, Value,
};

/// A net with its `for`s unrolled and the nodes of each address merged.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// In the order of their first nodes.
    pub sites: Vec<SiteLayout>,
    pub tuples: Vec<(SiteId, Frame)>,
    /// Terms of the net's body, each with its frame.
    pub processes: Vec<(SiteId, TermId, Frame)>,
    /// At most one for each place in the source. The rest of the net is laid out all the same.
    pub errors: Vec<RunError>,
}

#[derive(Clone, Copy, Debug)]
pub struct SiteLayout {
    pub site: SiteId,
    pub environment: EnvironmentId,
    /// pKLAIM's rate of the site.
    pub rate: Option<f64>,
    /// The address of its first node.
    pub origin: Origin,
}

struct Draft {
    site: SiteId,
    origin: Origin,
    rate: Option<(f64, Origin)>,
    links: BTreeMap<LocalityId, (Vec<Link>, Origin)>,
    runs_processes: bool,
}

struct Builder<'a> {
    evaluator: &'a mut Evaluator,
    code: Code<'a>,
    drafts: Vec<Draft>,
    index: FxHashMap<SiteId, usize>,
    targets: Vec<(SiteId, Origin)>,
    blamed: FxHashSet<Origin>,
    layout: Layout,
}

impl Layout {
    /// Empty unless the program has a net of nodes.
    pub fn new(program: &Program, evaluator: &mut Evaluator) -> Layout {
        let Some(Net::Nodes(nodes)) = &program.system.net else { return Layout::default() };
        let code = Code::new(program, Owner::Net);
        let mut builder = Builder {
            evaluator,
            code,
            drafts: Vec::new(),
            index: FxHashMap::default(),
            targets: Vec::new(),
            blamed: FxHashSet::default(),
            layout: Layout::default(),
        };
        builder.nodes(nodes, &mut code.frame(&[], &[]));
        // A node that failed may be the one that would have introduced a site.
        if builder.layout.errors.iter().all(|error| error.code == "conflicting-environment") {
            builder.check_targets();
            builder.check_rates();
        }
        for draft in builder.drafts {
            let links: Vec<Link> = draft.links.into_values().flat_map(|(links, _)| links).collect();
            let environment = builder.evaluator.environment(draft.site, &links);
            let rate = draft.rate.map(|(rate, _)| rate);
            builder.layout.sites.push(SiteLayout {
                site: draft.site,
                environment,
                rate,
                origin: draft.origin,
            });
        }
        builder.layout
    }
}

impl Builder<'_> {
    fn report(&mut self, result: Evaluated<()>) {
        if let Err(error) = result
            && self.blamed.insert(error.origin)
        {
            self.layout.errors.push(*error);
        }
    }

    fn show(&self, site: SiteId) -> String {
        self.evaluator.show(self.code.program, site.into())
    }

    fn nodes(&mut self, nodes: &[Node], frame: &mut Frame) {
        for node in nodes {
            if self.layout.errors.last().is_some_and(|error| error.code == "limit-exceeded") {
                return;
            }
            let result = self.node(node, frame);
            self.report(result);
        }
    }

    fn node(&mut self, node: &Node, frame: &mut Frame) -> Evaluated<()> {
        let (address, rate, environment, content) = match node {
            Node::Site { address, rate, environment, content } => {
                (address, rate, environment, content)
            }
            Node::For(ranges, nodes) => {
                for point in self.evaluator.points(self.code, frame, ranges)?.iter() {
                    ranges.bind(point, frame);
                    self.nodes(nodes, frame);
                }
                return Ok(());
            }
        };
        let (site, origin) = (self.site(*address, frame, None)?, self.code.at(*address));
        self.evaluator.spend(4, origin)?;
        let draft = *self.index.entry(site).or_insert_with(|| {
            self.drafts.push(Draft {
                site,
                origin,
                rate: None,
                links: BTreeMap::new(),
                runs_processes: false,
            });
            self.drafts.len() - 1
        });
        if let Some(rate) = rate {
            let result = self.set_rate(draft, *rate, frame);
            self.report(result);
        }
        for mapping in environment {
            let result = self.map(draft, mapping, frame);
            self.report(result);
        }
        match content {
            Content::Tuple(fields) => {
                let fields = self.evaluator.evaluate_all(self.code, frame, fields)?;
                self.layout.tuples.push((site, fields));
            }
            Content::Process(term) if self.code.body[*term] == Term::Nil => {}
            Content::Process(term) => {
                self.drafts[draft].runs_processes = true;
                self.layout.processes.push((site, *term, frame.clone()));
            }
        }
        Ok(())
    }

    fn site(&mut self, expr: ExprId, frame: &mut Frame, home: Option<SiteId>) -> Evaluated<SiteId> {
        match (self.evaluator.evaluate(self.code, frame, expr)?.datum(), home) {
            (Datum::Site(site), _) | (Datum::SelfLocality, Some(site)) => Ok(site),
            (other, _) => {
                let found = self.evaluator.show(self.code.program, Value::new(other));
                let message = format!("a site is needed here, but `{found}` is not one");
                Err(RunError::new("sort-mismatch", self.code.at(expr), message))
            }
        }
    }

    fn set_rate(&mut self, draft: usize, expr: ExprId, frame: &mut Frame) -> Evaluated<()> {
        let rate = self.evaluator.rate(self.code, frame, expr, "rate")?;
        let (first, first_origin) =
            *self.drafts[draft].rate.get_or_insert((rate, self.code.at(expr)));
        if first == rate {
            return Ok(());
        }
        let site = self.show(self.drafts[draft].site);
        let message = format!(
            "site `{site}` is given the rate {}, but it already has {}",
            Number(rate),
            Number(first)
        );
        Err(conflict(self.code.at(expr), first_origin, message))
    }

    fn map(&mut self, draft: usize, mapping: &Mapping, frame: &mut Frame) -> Evaluated<()> {
        let Some(&(_, first_target)) = mapping.targets.first() else { return Ok(()) };
        if !mapping
            .condition
            .map_or(Ok(true), |condition| self.evaluator.condition(self.code, frame, condition))?
        {
            return Ok(());
        }
        let (home, origin) = (self.drafts[draft].site, self.code.at(first_target));
        let mut weights = BTreeMap::<SiteId, f64>::new();
        for &(weight, target) in &mapping.targets {
            let weight = weight.map_or(Ok(1.0), |weight| {
                self.evaluator.rate(self.code, frame, weight, "probability")
            })?;
            let site = self.site(target, frame, Some(home))?;
            if weight > 0.0 {
                self.targets.push((site, self.code.at(target)));
                *weights.entry(site).or_default() += weight;
            }
        }
        let total: f64 = weights.values().sum();
        let link = |(site, weight)| Link {
            locality: mapping.locality,
            site,
            probability: Number(weight / total),
        };
        let links: Vec<Link> = weights.into_iter().map(link).collect();
        let entry = self.drafts[draft].links.entry(mapping.locality);
        let (first, first_origin) = entry.or_insert_with(|| (links.clone(), origin)).clone();
        if first == links {
            return Ok(());
        }
        let [now, before] =
            [&links, &first].map(|links| self.evaluator.show_targets(self.code.program, links));
        let (site, locality) =
            (self.show(home), &self.code.program.system.localities[mapping.locality.index()]);
        let message = format!(
            "site `{site}` maps `{locality}` to `{now}`, but it already maps it to `{before}`"
        );
        Err(conflict(origin, first_origin, message))
    }

    fn check_targets(&mut self) {
        self.targets.retain(|(site, _)| !self.index.contains_key(site));
        if self.targets.is_empty() {
            return;
        }
        let system = &self.code.program.system;
        let bodies = system.processes.iter().map(|process| &process.body).chain([&system.net_body]);
        let names = bodies.flat_map(|body| body.created_names());
        let created: FxHashSet<SiteId> =
            names.map(|name| self.evaluator.site(SiteName { name, ordinal: 1 }, &[])).collect();
        for (site, origin) in std::mem::take(&mut self.targets) {
            if !created.contains(&site) {
                let message = format!("the net has no site `{}`", self.show(site));
                self.report(Err(RunError::new("undefined-name", origin, message)));
            }
        }
    }

    fn check_rates(&mut self) {
        let is_pklaim = self.code.program.system.calculus == Calculus::PKlaim;
        let unrated = self
            .drafts
            .iter()
            .filter(|draft| is_pklaim && draft.runs_processes && draft.rate.is_none());
        for (site, origin) in unrated.map(|draft| (draft.site, draft.origin)).collect::<Vec<_>>() {
            self.report(Err(RunError::missing_site_rate(&self.show(site), origin)));
        }
    }
}

impl RunError {
    pub fn missing_site_rate(site: &str, origin: Origin) -> Box<RunError> {
        let message = format!(
            "site `{site}` runs processes but has no rate; give it one, as in `{site} ::^1 …`"
        );
        RunError::new("invalid-rate", origin, message)
    }
}

fn conflict(origin: Origin, first: Origin, message: String) -> Box<RunError> {
    Box::new(RunError { code: "conflicting-environment", message, origin, related: Some(first) })
}
