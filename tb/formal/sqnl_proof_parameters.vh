// The parameters of every proof and every lemma.
#(
    parameter integer R         = 8,   // as in the core
    parameter integer N         = 8,   // as in the core
    parameter integer CW        = 10,  // as in the core
    parameter integer PIPELINED = 0,   // as in the core
    parameter integer TANH      = 0,   // as in a cell
    parameter integer MODE      = 0,   // of an activation core; 4 if it is an operand
    parameter         CURVE     = 0,   // of sqnl_shaped: see sqnl_shaped_terms.vh
    parameter integer SHIFT     = 0,   // as in the AXI wrapper
    parameter integer AXI       = 0,   // 1: the ports are AXI4-Stream's, so no result shows during reset
    parameter integer IN        = 8,   // width of the operands
    parameter integer OUT       = 8,   // width of the results
    parameter integer LATENCY   = 8,   // clocks from offering an operand to its result
    parameter integer OVERLAP   = 1,   // 0: the next operand starts a clock after a result is taken
    parameter integer REGS      = 1,   // flip-flops in a pipeline's datapath
    parameter integer PROBES    = 1,   // width of the probes
    parameter integer TAPS      = 1,   // width of the settled datapath's taps
    parameter integer CUTS      = 1,   // and of its cuts
    parameter integer PART      = 0,   // of a lemma that has several
    parameter integer DIAGRAM   = 1,   // 1: the lemma is reduced to a decision diagram
    parameter integer COVER     = 0,   // 1: only covers are sought, so stimulus may be narrowed
    parameter integer VALUE     = 1    // 1: prove the values too
)
