      logical flg_withreg, flg_withdamp, flg_bornonly, flg_weightedev,
     &     flg_LOevents
      common/flags/flg_withreg,flg_withdamp,flg_bornonly,flg_weightedev,
     &     flg_LOevents
