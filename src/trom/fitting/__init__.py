"""From data to parameters, by one route for one data set or a million.

options, problem        what the user asked for; all of an inverse problem but the data
observations, faults    users' arrays as rows of observations; rows that cannot be fitted
noise, losses           the noise model, and objectives other than the sum of squares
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
  on_model, race          descents by Levenberg-Marquardt, and which of them to finish
  paper_on_model          descents by Gauss-Newton
outcome                 what the solvers hand to `trom.results`
"""
