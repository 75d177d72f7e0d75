"""Words that say nothing of who a party is, and the short forms met in Indian names and addresses."""


def _listed(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _paired(text: str) -> dict[str, str]:
    return {short: full for pair in text.split() for short, _, full in [pair.partition("=")]}


FILLERS = _listed("and co company inc limited llp ltd messrs of opc plc private pvt the")
LEGAL_FORMS = _listed("bank corp corporation inc limited llp ltd nigam plc private pvt")
GROUP_WORDS = _listed("companies cos family group groups grp house")
TITLES = _listed("dr kumari mr mrs ms prof sh shree shri smt sree sri")
SHORT_FORMS = _paired(
    """bk=bank bros=brothers chem=chemicals constn=construction corp=corporation corpn=corporation dev=development
    engg=engineering ent=enterprises fin=finance inds=industries infra=infrastructure intl=international
    mfg=manufacturing mgmt=management pharma=pharmaceuticals svcs=services tech=technologies"""
)
ADDRESS_FORMS = _paired(
    """bangalore=bengaluru bldg=building bombay=mumbai calcutta=kolkata flr=floor gurgaon=gurugram india=
    indl=industrial madras=chennai ngr=nagar no= nr=near number= opp=opposite rd=road sec=sector st=street"""
)
# Trades, places, virtues and deities. Firms whose names begin with the same such word are rarely related.
COMMON = _listed(
    """advanced agro allied alpha andhra apex asia asian assam associated auto balaji bank bengal best bharat bharati
    bharatiya bihar blue bombay bright calcutta capital cement central chennai chhattisgarh city classic coastal
    consolidated continental creative crown deccan delhi diamond digital durga dynamic east eastern eco electric elite
    empire energy excel federal finance financial first fortune future ganesh ganga general global goa gold golden
    grand great green gujarat hanuman haryana himachal himalaya hind hindustan hotel housing hyderabad ideal imperial
    india indian indo industrial infrastructure innovative integrated international jai jay jharkhand karnataka kerala
    kolkata krishna lakshmi laxmi lotus maa madhya madras mahalakshmi mahalaxmi maharashtra maruti mega metro modern
    mumbai national nav new north northern nova odisha om orient oriental orissa pacific perfect pioneer power
    precision premier prime progressive pune punjab quality rajasthan ram real royal sai saraswati shakti shiv shiva
    silver small smart solar south southern standard star state steel sterling sun sunrise super supreme surya swastik
    tamil telangana tirupati total trans union unique united universal urban uttar venkateswara vijay vinayak vision
    west western"""
)
