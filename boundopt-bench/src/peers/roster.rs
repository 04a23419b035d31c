//! The peers, each with its options.

use super::Shape;
use super::curvature::Layout;
use super::statement::Statement;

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
    /// Those that have a [`Statement`] for which its linear solver is listed.
    Stated,
}

impl Peer {
    /// The peer of this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        PEERS.iter().find(|peer| peer.name == name)
    }

    /// What it shares with peers that differ from it in options or in language alone.
    pub(super) fn kind(&self) -> &'static str {
        match self.library {
            "basin" => "lbfgsb",
            library => library,
        }
    }

    /// Whether it calls a model's derivatives, and does not need the model stated in its own terms.
    pub fn takes_callbacks(&self) -> bool {
        self.scope != Scope::Stated
    }

    /// Whether this peer is meant for a problem. `gpcg` minimizes quadratics and nothing else.
    pub fn suits(&self, shape: &Shape<'_>) -> bool {
        let is_in_scope = match self.scope {
            Scope::All => true,
            Scope::Sparse => !shape.is_dense,
            Scope::Dense => shape.is_dense,
            Scope::Stated => {
                Statement::of(shape.name).is_some_and(|it| it.solvers.contains(&self.options))
            }
        };
        let takes_matrix = matches!(self.layout, Layout::UpperTriangle | Layout::BothTriangles);
        is_in_scope
            && (shape.is_quadratic || self.family != GPCG)
            && (!shape.has_constraints || self.family == IPOPT)
            && !(shape.is_huge && takes_matrix)
    }
}

const IPOPT: &str = "Ipopt";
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
        _ => Layout::BothTriangles,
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
        _ => Layout::UpperTriangle,
    };
    Peer {
        name,
        family: IPOPT,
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

const fn ceres(name: &'static str, linear_solver: &'static str) -> Peer {
    Peer {
        name,
        family: "Ceres",
        library: "ceres",
        options: linear_solver,
        layout: Layout::Absent,
        scope: Scope::Stated,
    }
}

/// Every peer, with those that most often win first, since their times cut the others' short.
pub const PEERS: &[Peer] = &[
    secant("lbfgsb-5", "L-BFGS-B 3.0", "lbfgsb", "5"),
    ceres("ceres-dense-schur", "dense_schur"),
    ceres("ceres-dense-cholesky", "dense_normal_cholesky"),
    ceres("ceres-sparse-cholesky", "sparse_normal_cholesky"),
    ceres("ceres-sparse-schur", "sparse_schur"),
    ceres("ceres-iterative-schur", "iterative_schur"),
    ceres("ceres-dense-qr", "dense_qr"),
    ceres("ceres-cgnr", "cgnr"),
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
