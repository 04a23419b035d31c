//! The peers, each with its options.

use super::curvature::Layout;

/// One solver with one choice of options.
#[derive(Clone, Copy, Debug)]
pub struct Peer {
    /// Its name in tables.
    pub name: &'static str,
    /// The curve of a performance profile to which it lends its time, if that is the best.
    pub family: &'static str,
    pub(super) library: &'static str,
    pub(super) options: &'static str,
    pub(super) layout: Layout,
    scope: Scope,
}

/// The problems on which a peer runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Scope {
    All,
    /// Those whose Hessian is sparse once it is multiplied out.
    Sparse,
    /// Those whose Hessian is dense, and cheap just as `S + Jᵀ W J`.
    Dense,
}

impl Peer {
    /// The peer of this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        PEERS.iter().find(|peer| peer.name == name)
    }

    /// Whether this peer is meant for a problem. `gpcg` minimizes quadratics and nothing else.
    pub fn suits(&self, is_quadratic: bool, is_dense: bool) -> bool {
        let scope = if is_dense {
            Scope::Dense
        } else {
            Scope::Sparse
        };
        (self.scope == Scope::All || self.scope == scope) && (is_quadratic || self.family != GPCG)
    }
}

const TRON: &str = "TAO tron, tuned";
const GPCG: &str = "TAO gpcg";
const BNLS: &str = "TAO bnls";

const fn tao(
    name: &'static str,
    family: &'static str,
    scope: Scope,
    options: &'static str,
) -> Peer {
    let layout = match scope {
        Scope::Dense => Layout::Products,
        Scope::All | Scope::Sparse => Layout::BothTriangles,
    };
    Peer {
        name,
        family,
        library: "tao",
        options,
        layout,
        scope,
    }
}

const fn ipopt(name: &'static str, scope: Scope, options: &'static str) -> Peer {
    let layout = match scope {
        Scope::Dense => Layout::Absent,
        Scope::All | Scope::Sparse => Layout::UpperTriangle,
    };
    Peer {
        name,
        family: "Ipopt",
        library: "ipopt",
        options,
        layout,
        scope,
    }
}

const fn secant(
    name: &'static str,
    family: &'static str,
    library: &'static str,
    pairs: &'static str,
) -> Peer {
    Peer {
        name,
        family,
        library,
        options: pairs,
        layout: Layout::Absent,
        scope: Scope::All,
    }
}

/// Every peer, with those that most often win first, since their times cut the others' short.
pub const PEERS: &[Peer] = &[
    secant("lbfgsb-5", "L-BFGS-B 3.0", "lbfgsb", "5"),
    tao(
        "tao-tron-products",
        TRON,
        Scope::Dense,
        "-tao_type tron -pc_type none -ksp_rtol 0.1",
    ),
    tao(
        "tao-gpcg-products",
        GPCG,
        Scope::Dense,
        "-tao_type gpcg -pc_type none -ksp_rtol 0.1",
    ),
    tao(
        "tao-bnls-products",
        BNLS,
        Scope::Dense,
        "-tao_type bnls -tao_bnk_pc_type none -tao_bnk_ksp_rtol 0.1",
    ),
    tao(
        "tao-tron-tuned",
        TRON,
        Scope::All,
        "-tao_type tron -pc_type icc -pc_factor_levels 1 -ksp_rtol 0.1",
    ),
    tao(
        "tao-gpcg-tuned",
        GPCG,
        Scope::Sparse,
        "-tao_type gpcg -pc_type icc -pc_factor_levels 1 -ksp_rtol 0.1",
    ),
    tao(
        "tao-bnls-tuned",
        BNLS,
        Scope::Sparse,
        "-tao_type bnls -tao_bnk_pc_type icc -tao_bnk_pc_factor_levels 1 -tao_bnk_ksp_rtol 0.1",
    ),
    tao(
        "tao-tron-jacobi",
        TRON,
        Scope::Sparse,
        "-tao_type tron -pc_type jacobi -pc_jacobi_abs -ksp_rtol 0.1",
    ),
    ipopt("ipopt", Scope::All, "mu_strategy adaptive"),
    ipopt(
        "ipopt-scaled",
        Scope::Sparse,
        "mu_strategy adaptive obj_scaling_factor 1e7",
    ),
    ipopt("ipopt-lbfgs", Scope::Dense, "mu_strategy adaptive"),
    tao(
        "tao-tron",
        "TAO tron, default",
        Scope::Sparse,
        "-tao_type tron",
    ),
    tao("tao-gpcg", GPCG, Scope::Sparse, "-tao_type gpcg"),
    tao("tao-bnls", BNLS, Scope::Sparse, "-tao_type bnls"),
    secant("basin-5", "basin", "basin", "5"),
    secant("lbfgsb-20", "L-BFGS-B 3.0", "lbfgsb", "20"),
    secant("basin-20", "basin", "basin", "20"),
];
