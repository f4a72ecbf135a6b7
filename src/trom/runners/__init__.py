"""Running a user's model. The rest of trom sees only `ModelRunner`, a function of batches.

model_runner   looks points up in the store, runs the others, and checks the results
batch          gathers their values
dispatch       cuts a batch into tasks, and hands them to one of the pools
pool, worker   processes that survive a model's crash, and their program
scratch        the folder in which a worker shows its current call and its last lines
executors      the other pools: this process, or a user's Executor
calls          one task: calls the model, and puts its failures into words

store, nearby       samples on disk, and their look-up
identity            the model's name there
repeats             the check by running, for races and for the store_checks
program, umbridge   external programs and servers as models
outputs, layout     from a model's result to a vector, and what its entries mean
"""
