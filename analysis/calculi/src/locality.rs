//! The sites that a locality denotes, for the targets of actions and the atoms of rates alike.

use smallvec::{SmallVec, smallvec};
use stoklaim_model::{Datum, EnvironmentId, Evaluator, SiteId};

/// The ways in which something can come out, each with its probability. None means blocked, and
/// only pKLAIM has several.
pub(crate) type Chances<T> = SmallVec<[(T, f64); 1]>;

/// `None` for a value that is no locality.
#[inline]
pub(crate) fn sites(
    evaluator: &Evaluator,
    environment: EnvironmentId,
    locality: Datum,
) -> Option<Chances<SiteId>> {
    match locality {
        Datum::Site(site) => Some(smallvec![(site, 1.0)]),
        Datum::SelfLocality => Some(smallvec![(evaluator.home(environment), 1.0)]),
        Datum::Locality(locality) => {
            let links = evaluator.links(environment).iter().filter(|it| it.locality == locality);
            Some(links.map(|link| (link.site, link.probability.0)).collect())
        }
        _ => None,
    }
}
