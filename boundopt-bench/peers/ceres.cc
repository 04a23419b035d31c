/* Ceres Solver, on models stated as its residuals, with its own automatic derivatives.
 * The options name a linear solver. src/peers/statement.rs lays out each model's data. */
#include <ceres/ceres.h>
#include <ceres/rotation.h>

#include <array>
#include <cmath>
#include <map>
#include <memory>
#include <string>
#include <vector>

#pragma GCC visibility push(default)
extern "C" {
#include "peer.h"
}
#pragma GCC visibility pop

namespace {

/* Ceres halves each square, so a model that does not has its residuals scaled by this. */
constexpr double UNHALVED = M_SQRT2;

/* A Ceres problem whose parameter blocks are gathered from the variables. */
class Model {
 public:
  explicit Model(const peer_problem &peer) : peer(peer) { values.reserve(peer.n); }

  /* A new block of the variables `first`, `first + stride` and so on, with their bounds. */
  double *block(int size, int first, int stride = 1) {
    double *block = values.data() + values.size();
    for (int k = 0; k < size; k++) {
      origins.push_back(first + k * stride);
      values.push_back(peer.x[origins.back()]);
    }
    problem.AddParameterBlock(block, size);
    for (int k = 0, i = first; k < size; k++, i += stride) {
      if (std::isfinite(peer.lower[i])) problem.SetParameterLowerBound(block, k, peer.lower[i]);
      if (std::isfinite(peer.upper[i])) problem.SetParameterUpperBound(block, k, peer.upper[i]);
    }
    return block;
  }

  /* A block that holds the next numbers of the data, and does not move. */
  double *fixed_block(int size) {
    double *block = take(size);
    problem.AddParameterBlock(block, size);
    problem.SetParameterBlockConstant(block);
    return block;
  }

  template <int... Sizes, class Residual, class... Blocks>
  void add(const Residual &residual, ceres::LossFunction *loss, Blocks... blocks) {
    using Cost = ceres::AutoDiffCostFunction<Residual, Sizes...>;
    problem.AddResidualBlock(new Cost(new Residual(residual)), loss, blocks...);
  }

  double *take(int count) { return peer.data + (taken += count) - count; }
  int take_count() { return static_cast<int>(*take(1)); }
  bool has_data() const { return taken < peer.data_length; }

  bool is_finished() {
    for (size_t k = 0; k < values.size(); k++) peer.x[origins[k]] = values[k];
    return peer.is_finished(peer.context, peer.x);
  }

  const peer_problem &peer;
  ceres::Problem problem;
  /* The blocks that a Schur solver eliminates, and the rest. If it is empty, Ceres chooses. */
  ceres::ParameterBlockOrdering ordering;

 private:
  std::vector<double> values;
  std::vector<int> origins;
  int taken = 0;
};

struct Pixel {
  double focal, u, v;
  template <class T>
  bool operator()(const T *camera, const T *point, T *miss) const {
    T turned[3];
    ceres::AngleAxisRotatePoint(camera, point, turned);
    const T zoom = focal / (turned[2] + camera[5]);
    miss[0] = zoom * (turned[0] + camera[3]) - u;
    miss[1] = zoom * (turned[1] + camera[4]) - v;
    return true;
  }
};

template <class Loss>
void bundle(Model &model) {
  const double focal = *model.take(1);
  const int moving = model.take_count() - 2;
  std::vector<double *> cameras = {model.fixed_block(6), model.fixed_block(6)}, points;
  for (int i = 0; i < moving; i++) cameras.push_back(model.block(6, 6 * i));
  for (int i = 6 * moving; i < model.peer.n; i += 3) points.push_back(model.block(3, i));
  for (double *point : points) model.ordering.AddElementToGroup(point, 0);
  for (double *camera : cameras) model.ordering.AddElementToGroup(camera, 1);
  auto *loss = new Loss(2.0);
  while (model.has_data()) {
    double *camera = cameras[model.take_count()], *point = points[model.take_count()];
    const double *pixel = model.take(2);
    model.add<2, 6, 3>(Pixel{focal, pixel[0], pixel[1]}, loss, camera, point);
  }
}

struct Signal {
  static constexpr int PEAKS = 16, SIZE = 3 * PEAKS + 2;
  double t, y;
  template <class T>
  bool operator()(const T *p, T *miss) const {
    *miss = p[3 * PEAKS] + p[3 * PEAKS + 1] * t - y;
    for (int j = 0; j < PEAKS; j++) {
      const T z = (t - p[PEAKS + j]) / p[2 * PEAKS + j];
      *miss += p[j] * exp(-0.5 * z * z);
    }
    return true;
  }
};

void peaks(Model &model) {
  double *all = model.block(Signal::SIZE, 0);
  while (model.has_data()) {
    const double *row = model.take(2);
    model.add<1, Signal::SIZE>(Signal{row[0], row[1]}, nullptr, all);
  }
}

struct Count {
  double t, y, weight;
  template <class T>
  bool operator()(const T *tau, const T *amount, const T *dark, T *miss) const {
    T mean = *dark;
    for (int k = 0; k < 4; k++) mean += amount[k] * exp(-t / tau[k]);
    *miss = weight * (mean - y);
    return true;
  }
};

void decays(Model &model) {
  const int curves = (model.peer.n - 4) / 5, times = model.take_count();
  const double *t = model.take(times);
  double *tau = model.block(4, 0);
  for (int c = 0; c < curves; c++) {
    double *amount = model.block(4, 4 + 4 * c), *dark = model.block(1, 4 + 4 * curves + c);
    const double *y = model.take(times);
    for (int i = 0; i < times; i++) {
      const Count count{t[i], y[i], 1 / std::sqrt(std::fmax(y[i], 1))};
      model.add<1, 4, 4, 1>(count, nullptr, tau, amount, dark);
    }
  }
}

struct Product {
  static constexpr int RANK = 5;
  double entry;
  template <class T>
  bool operator()(const T *row, const T *column, T *miss) const {
    *miss = T(-entry);
    for (int k = 0; k < RANK; k++) *miss += row[k] * column[k];
    return true;
  }
};

void nmf(Model &model) {
  constexpr int RANK = Product::RANK;
  const int m = model.take_count(), n = model.peer.n / RANK - m;
  std::vector<double *> columns;
  for (int j = 0; j < n; j++) columns.push_back(model.block(RANK, RANK * m + j, n));
  for (int i = 0; i < m; i++) {
    double *row = model.block(RANK, RANK * i);
    for (double *column : columns) {
      model.add<1, RANK, RANK>(Product{*model.take(1)}, nullptr, row, column);
    }
  }
}

struct Stress {
  double distance;
  template <class T>
  bool operator()(const T *a, const T *b, T *miss) const {
    const T x = a[0] - b[0], y = a[1] - b[1];
    *miss = UNHALVED * (sqrt(x * x + y * y) / distance - 1.0);
    return true;
  }
};

void layout(Model &model) {
  const int n = model.peer.n / 2;
  std::vector<double *> nodes;
  for (int i = 0; i < n; i++) {
    nodes.push_back(model.block(2, i, n));
    const double *distances = model.take(n);
    for (int j = 0; j < i; j++) model.add<1, 2, 2>(Stress{distances[j]}, nullptr, nodes[i], nodes[j]);
  }
}

/* Lotka-Volterra populations, observed after every ten steps of RK4. */
struct Trajectory {
  static constexpr double STEP = 0.01;
  const double *observed;
  int count;
  template <class T>
  bool operator()(const T *p, T *miss) const {
    using Pair = std::array<T, 2>;
    Pair s = {p[4], p[5]};
    const auto slope = [&](const Pair &k, double h) {
      const T prey = s[0] + h * k[0], hunters = s[1] + h * k[1];
      return Pair{prey * (p[0] - p[1] * hunters), hunters * (p[2] * prey - p[3])};
    };
    for (int i = 0; i < count; i += 2) {
      for (int step = 0; step < 10; step++) {
        const Pair a = slope(s, 0), b = slope(a, STEP / 2), c = slope(b, STEP / 2), d = slope(c, STEP);
        for (int k = 0; k < 2; k++) s[k] += STEP / 6 * (a[k] + 2.0 * (b[k] + c[k]) + d[k]);
      }
      for (int k = 0; k < 2; k++) miss[i + k] = UNHALVED * (s[k] - observed[i + k]);
    }
    return true;
  }
};

void shooting(Model &model) {
  using Cost = ceres::AutoDiffCostFunction<Trajectory, ceres::DYNAMIC, 6>;
  const int count = model.peer.data_length;
  auto *cost = new Cost(new Trajectory{model.take(count), count}, count);
  model.problem.AddResidualBlock(cost, nullptr, model.block(6, 0));
}

struct Motion {
  const double *measured, *weights;
  template <class T>
  bool operator()(const T *from, const T *to, T *miss) const {
    const T x = to[0] - from[0], y = to[1] - from[1], s = sin(from[2]), c = cos(from[2]);
    miss[0] = weights[0] * (c * x + s * y - measured[0]);
    miss[1] = weights[0] * (c * y - s * x - measured[1]);
    miss[2] = weights[1] * (to[2] - from[2] - measured[2]);
    return true;
  }
};

void pose_graph(Model &model) {
  const double *weights = model.take(2);
  std::vector<double *> poses = {model.fixed_block(3)};
  for (int i = 0; i < model.peer.n; i += 3) poses.push_back(model.block(3, i));
  while (model.has_data()) {
    double *from = poses[model.take_count()], *to = poses[model.take_count()];
    model.add<3, 3, 3>(Motion{model.take(3), weights}, nullptr, from, to);
  }
}

struct Volatility {
  double years, moneyness, quoted, spread;
  template <class T>
  bool operator()(const T *svi, T *miss) const {
    const T k = moneyness - svi[3];
    const T variance = svi[0] + svi[1] * (svi[2] * k + sqrt(k * k + svi[4] * svi[4]));
    *miss = (sqrt(variance / years) - quoted) / spread;
    return true;
  }
};

void smile(Model &model) {
  std::vector<double *> smiles;
  for (int i = 0; i < model.peer.n; i += 5) smiles.push_back(model.block(5, i));
  while (model.has_data()) {
    double *svi = smiles[model.take_count()];
    const double *row = model.take(4);
    model.add<1, 5>(Volatility{row[0], row[1], row[2], row[3]}, nullptr, svi);
  }
}

const std::map<std::string, void (*)(Model &)> MODELS = {
    {"bundle", bundle<ceres::CauchyLoss>},
    {"bundle_huber", bundle<ceres::SoftLOneLoss>},
    {"peaks", peaks},
    {"decays", decays},
    {"nmf", nmf},
    {"layout", layout},
    {"layout_free", layout},
    {"shooting", shooting},
    {"pose_graph", pose_graph},
    {"smile", smile},
};

struct Watcher : ceres::IterationCallback {
  explicit Watcher(Model &model) : model(model) {}
  ceres::CallbackReturnType operator()(const ceres::IterationSummary &) override {
    return model.is_finished() ? ceres::SOLVER_TERMINATE_SUCCESSFULLY : ceres::SOLVER_CONTINUE;
  }
  Model &model;
};

}  // namespace

void peer_solve(const peer_problem *p) {
  Model model(*p);
  MODELS.at(p->model)(model);
  Watcher watcher(model);

  /* One thread, silence, and no stopping test of Ceres's own. */
  ceres::Solver::Options options;
  if (!ceres::StringToLinearSolverType(p->options, &options.linear_solver_type)) return;
  if (options.linear_solver_type == ceres::ITERATIVE_SCHUR) {
    options.preconditioner_type = ceres::SCHUR_JACOBI;
  }
  if (ceres::IsSchurType(options.linear_solver_type) && model.ordering.NumElements() > 0) {
    options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>(model.ordering);
  }
  options.num_threads = 1;
  options.logging_type = ceres::SILENT;
  options.max_num_iterations = 1 << 30;
  options.function_tolerance = options.gradient_tolerance = options.parameter_tolerance = 0;
  options.update_state_every_iteration = true;
  options.callbacks.push_back(&watcher);
  FLAGS_minloglevel = google::GLOG_FATAL;

  double objective = NAN;
  model.problem.Evaluate({}, &objective, nullptr, nullptr, nullptr);
  if (!p->begin(p->context, objective)) return;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &model.problem, &summary);
}
