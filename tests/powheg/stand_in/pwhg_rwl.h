      integer rwl_type, rwl_index, rwl_seed, rwl_n1, rwl_n2
      common/reweighting/rwl_type,rwl_index,rwl_seed,rwl_n1,rwl_n2
