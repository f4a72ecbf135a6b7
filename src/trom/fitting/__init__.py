"""From data to parameters, by one route for one data set or a million.

options, problem        what the user asked for; all of an inverse problem but the data
observations, faults    users' arrays as rows of observations; rows that cannot be fitted
noise                   what is known of the noise, and data as it whitens them
likelihood, losses      what fits, error bars, profiles and posteriors ask of it; its compiled costs
  robust, scatter         Huber's theory; the distributions of sums of squares
route                   the stages of every fit: start here
regularisation          the choice of lambda
solvers                 the two ways to search a surrogate, which use
  data_term               the core's misfit under a loss
  starts                  where searches begin
  multistart              the compiled loop over data sets and starts
  descent, kinks          one descent, and minima on a node of the grid
  levenberg               the steps of Levenberg and Marquardt
model_solvers           the same two ways on the true model, which use
  true_model              its calls, within a budget
  on_model                descents by Levenberg-Marquardt
  model_multistart        which of them to finish
  jitter                  whether the model is too noisy for finite differences
  paper_on_model          descents by Gauss-Newton
outcome                 what the solvers hand to `trom.results`
"""
